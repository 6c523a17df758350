package yamlfile

import (
	"fmt"
	"slices"
)

// Notef records, under the node's name, how its value was understood.
func (n Node) Notef(format string, args ...any) { n.record(&n.file.notes, format, args) }

// Warnf records a warning about the node's value.
func (n Node) Warnf(format string, args ...any) { n.record(&n.file.warnings, format, args) }

func (n Node) record(list *[]string, format string, args []any) {
	if s := n.name + ": " + fmt.Sprintf(format, args...); !slices.Contains(*list, s) {
		*list = append(*list, s)
	}
}

// Notes returns what Notef and Warnf have recorded in the node's file.
func (n Node) Notes() (notes, warnings []string) { return n.file.notes, n.file.warnings }

// Scratch returns a node of an empty file of its own, for trying a reader out.
func Scratch() Node { return Node{file: &file{sources: make([]textSource, 1)}} }
