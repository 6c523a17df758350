package report

import (
	"bytes"
	_ "embed"
	"errors"
	"html/template"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/results/figure"
)

// File is the report's name.
const File = "report.html"

//go:embed report.html.tmpl
var layout string

// A Page is a report of any kind. All its text is shown as text.
type Page struct {
	Title           string
	Verdict, Detail string
	Alarm           bool
	Warnings        []string
	Facts           []Fact
	Command         string
	Table           Table
	Errors          Table // of each output; it may have no rows
	Sections        []Section
	Footnote        string
}

// A Fact is one thing that produced the results.
type Fact struct{ Name, Value string }

// A Table has words in its first columns, and figures in the others.
type Table struct {
	Head  []string
	Words int // how many columns
	Rows  []Row
	Note  string
}

// A Row is one of a Table.
type Row struct {
	Cells []string
	Alarm bool
}

// A Section is charts under a heading.
type Section struct {
	Title, Note string
	Charts      []Chart
}

// A Chart is saved as File, and shown with its caption.
type Chart struct {
	File, Title, Note string
	figure.Sheet
}

// Save writes the page and its charts.
func (p Page) Save(folder files.Folder) error {
	var errs error
	inline := func(c Chart) template.HTML {
		svg := c.SVG()
		errs = errors.Join(errs, folder.Save(c.File, svg))
		// The drawing library escapes the text in a figure.
		_, element, _ := strings.Cut(string(svg), "<svg")
		return template.HTML("<svg" + element)
	}
	t, err := template.New(File).Funcs(template.FuncMap{"line": text.Line, "inline": inline}).Parse(layout)
	if err != nil {
		return err
	}
	var html bytes.Buffer
	if err := t.Execute(&html, p); err != nil {
		return err
	}
	return errors.Join(errs, folder.Save(File, html.Bytes()))
}

// Blank is the cell of a value that does not apply.
const Blank = "–"

// Compact returns the table without its blank columns.
func (t Table) Compact() Table {
	for j := len(t.Head) - 1; j >= t.Words; j-- {
		if !slices.ContainsFunc(t.Rows, func(r Row) bool { return r.Cells[j] != Blank }) {
			t.Head = slices.Delete(t.Head, j, j+1)
			for i, r := range t.Rows {
				t.Rows[i].Cells = slices.Delete(r.Cells, j, j+1)
			}
		}
	}
	return t
}
