package files

import (
	"fmt"
	"os"
	"strings"
)

// Stamp returns a text that changes when one of the files does, or comes or goes.
func Stamp(paths ...string) string {
	var stamp strings.Builder
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil {
			fmt.Fprintln(&stamp, err)
		} else {
			fmt.Fprintln(&stamp, info.Size(), info.Mode(), info.ModTime().UnixNano())
		}
	}
	return stamp.String()
}
