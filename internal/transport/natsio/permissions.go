package natsio

import (
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
)

// subjectsUsed returns a sample of each kind of subject that a service publishes to, to work with an existing store.
func (c *Conn) subjectsUsed(s store) []string {
	name := s.config.Name
	subjects := []string{c.api("STREAM.INFO." + name), c.api("STREAM.MSG.GET." + name)}
	for _, subject := range s.config.Subjects {
		if subject = strings.Replace(subject, ">", "key", 1); strings.HasPrefix(subject, "$KV.") {
			subject = c.acrossDomains(subject)
		}
		subjects = append(subjects, subject)
	}
	purge := c.api("STREAM.PURGE." + name)
	switch name {
	case "KV_" + c.Name("shares"):
		return append(subjects, purge, c.api("CONSUMER.CREATE."+name+".reader.filter"),
			c.api("CONSUMER.MSG.NEXT."+name+".reader"), c.api("CONSUMER.INFO."+name+".reader"),
			c.api("CONSUMER.DELETE."+name+".reader"))
	case "KV_" + c.Name("lease"):
		return append(subjects, c.api("DIRECT.GET."+name+".key"))
	case c.Name("log"):
		return append(subjects, purge, c.api("DIRECT.GET."+name))
	case "OBJ_" + c.Name("checkpoints"), "OBJ_" + c.Name("overflow"):
		return append(subjects, purge)
	}
	return subjects
}

// undeliverableReply is a reply subject that the server keeps for itself. It drops a client's message that has one,
// right after checking the permission to publish it, so that permission can be tested without anyone receiving a
// message. Its body is no valid request either.
const undeliverableReply = "$JS.ACK.groundswell-check"

// mayPublish returns an error that lists the subjects that the user may not publish to, or nil.
func (c *Conn) mayPublish(subjects ...string) error {
	return c.tryEach("publish", subjects, func(subject string) error {
		return c.nc.PublishRequest(subject, undeliverableReply, []byte("check"))
	})
}

// maySubscribe returns an error that lists the subjects that the user may not subscribe to, or nil.
func (c *Conn) maySubscribe(subjects ...string) error {
	return c.tryEach("subscribe", subjects, func(subject string) error {
		subscription, err := c.nc.SubscribeSync(subject)
		if err != nil {
			return err
		}
		return subscription.Unsubscribe()
	})
}

// tryEach needs the connection to itself. The server reports a refusal apart from any reply, but before it answers a
// later ping.
func (c *Conn) tryEach(verb string, subjects []string, try func(subject string) error) error {
	var refused []string
	for _, subject := range subjects {
		before := c.nc.LastError()
		if err := errors.Join(try(subject), c.nc.FlushTimeout(setUpTimeout)); err != nil {
			return err
		}
		after := c.nc.LastError()
		if errors.Is(after, nats.ErrPermissionViolation) && !errors.Is(after, before) &&
			!strings.Contains(after.Error(), undeliverableReply) {
			refused = append(refused, subject)
		}
	}
	if len(refused) == 0 {
		return nil
	}
	return fmt.Errorf("the NATS user may not %s to %s; allow that in its permissions", verb, strings.Join(refused, ", "))
}
