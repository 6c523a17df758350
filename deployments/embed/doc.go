// Package embed shows how a Go program runs the robot loop with a plant of its
// own. It has only an example: go test ./deployments/embed runs it.
package embed
