package link

import (
	"context"
	"strings"
)

// MQTT 3.1.1 does not define shared subscriptions. A broker without them grants
// $share/GROUP/FILTER as an ordinary filter, which no robot's topic matches.
//
// So a link publishes an empty probe on a topic that matches such a filter letter
// for letter. Only a broker that does not share can send it back, and only then
// does the link subscribe to FILTER itself. Silence changes nothing: neither an
// idle fleet nor access rules that deny the probe can break up a group.

const sharePrefix = "$share/"

// splitShared returns the GROUP and FILTER of a subscription. One that is not shared
// has no group.
func splitShared(filter string) (group, plain string) {
	if parts := strings.SplitN(filter, "/", 3); len(parts) == 3 && strings.HasPrefix(filter, sharePrefix) {
		return parts[1], parts[2]
	}
	return "", filter
}

// unshared returns the FILTER of each shared subscription, and a topic for the
// probe, which is empty if there is none.
func unshared(filters []string) (plain []string, probe string) {
	for _, filter := range filters {
		if group, rest := splitShared(filter); group != "" {
			plain = append(plain, rest)
			probe = strings.NewReplacer("+", "probe", "#", "probe").Replace(filter)
		}
	}
	return plain, probe
}

// unshare subscribes in the plain way, now that the probe has come back.
func (l *Link) unshare(ctx context.Context, c *connection) error {
	plain, _ := unshared(l.session.Filters)
	if plain == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	for _, filter := range plain {
		if err := c.subscribe(ctx, filter); err != nil {
			return err
		}
	}
	l.config.Log.Warn("this broker has no shared subscriptions; going on with a plain subscription, so every worker gets every request",
		"broker", c.name, "filter", strings.Join(plain, " "))
	return nil
}
