package cli

import (
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/shared/link"
)

var userInfo = regexp.MustCompile(`://[^/]*@`)

// command returns the command line, without what a URL can hide.
func (a *app) command() []string {
	words := append([]string{"veriloop"}, a.args...)
	for i, word := range words[1:] {
		if strings.Contains(word, "://") || slices.ContainsFunc([]string{"--broker", "--spare"}, func(flag string) bool { return words[i] == flag || strings.HasPrefix(word, flag+"=") }) {
			words[i+1] = userInfo.ReplaceAllString(link.Redact(word), "://")
		}
	}
	return words
}

// saveRerun saves the scenario with the flags that shape a run and are no part of it.
func saveRerun(cmd *cobra.Command, folder files.Folder, s *plan.Plan) error {
	command := "veriloop run " + record.RerunFile
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if f.Name == "fast" && f.Value.String() == "true" {
			command += " --fast"
		} else if slices.Contains([]string{"seed", "robots"}, f.Name) || strings.HasPrefix(f.Name, "attack") {
			command += " --" + f.Name + " " + f.Value.String()
		}
	})
	bundle, err := s.Source.Bundle(record.RerunFile)
	if err != nil {
		return err
	}
	return record.SaveRerun(folder, bundle, command)
}
