// Package loose reads JSON as devices and scripts really write it.
package loose

import "regexp"

// A token is a string, or a number that JSON does not have.
var token = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|[-+]?\b(?i:nan|infinity|inf)\b`)

// JSON returns data with null in place of each NaN and infinity, which Python's
// json and C's printf write as bare words.
func JSON(data []byte) []byte {
	return token.ReplaceAllFunc(data, func(match []byte) []byte {
		if match[0] == '"' {
			return match
		}
		return []byte("null")
	})
}
