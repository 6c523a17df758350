package check

import (
	"fmt"
	"strings"
	"testing"
)

func TestATeamWithSeveralCloudsIsAdvised(t *testing.T) {
	const spoils, ends, tooFew = "one member that spoils", "can end a member's run", "needs two clouds or more"
	for keys, want := range map[string]string{
		"":                           "",
		"clouds: 2":                  spoils,
		"clouds: 2\non_tamper: skip": "",
		"crypto: {split: true}":      tooFew + spoils,
		"crypto: {split: true}\nclouds: 2\non_tamper: skip":                  ends,
		"crypto: {split: true}\nclouds: 2\non_tamper: skip\nlink_timeout: 0": "",
		"crypto: {split: true}\nclouds: 3":                                   spoils,
		"crypto: {split: true}\nclouds: 3\non_tamper: skip":                  "",
	} {
		advice := fmt.Sprint(cloudAdvice(load(t, ring+keys)))
		for _, warning := range []string{spoils, ends, tooFew} {
			if strings.Contains(advice, warning) != strings.Contains(want, warning) {
				t.Errorf("%q is told %s", keys, advice)
			}
		}
	}
}
