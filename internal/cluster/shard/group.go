package shard

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"github.com/groundswell/groundswell/ingest/kafka"
)

const (
	// sessionTimeout is the shortest that a broker allows by default. A dead worker's shards move after that long.
	sessionTimeout = 6 * time.Second
	heartbeatEvery = 250 * time.Millisecond
	rejoinAfter    = 250 * time.Millisecond
	kafkaTimeout   = 5 * time.Second
	warnEvery      = 30 * time.Second
)

// KafkaGroup deals a graph's shards through the consumer group groundswell.<graph>.workers. A group must name a
// topic, so this one has groundswell.<graph>.shards, which stays empty. No graph's name has a dot, so neither name
// can be another graph's. While Kafka is away a worker keeps the shards that it has.
func KafkaGroup(connection kafka.Connection, graph string, log *slog.Logger) (Membership, error) {
	g := &group{
		id: "groundswell." + graph + ".workers", topic: "groundswell." + graph + ".shards",
		brokers: connection.Brokers, log: log,
	}
	// A consumer checks every setting, and words what is wrong as the service would.
	trial, err := kafka.NewConsumer(kafka.ConsumerOptions{Connection: connection, Topic: g.topic})
	if err != nil {
		return nil, err
	}
	trial.Close()
	g.dialer, err = newDialer(connection)
	return g.join, err
}

type group struct {
	id, topic string
	brokers   []string
	dialer    *kafkago.Dialer
	log       *slog.Logger
	warned    time.Time
}

func (g *group) join(ctx context.Context, shards int, hold func([]int)) {
	for g.makeTopic(ctx, shards) != nil {
		select {
		case <-ctx.Done():
			return
		case <-time.After(rejoinAfter):
		}
	}
	member, err := kafkago.NewConsumerGroup(kafkago.ConsumerGroupConfig{
		ID: g.id, Brokers: g.brokers, Dialer: g.dialer, Topics: []string{g.topic},
		GroupBalancers: []kafkago.GroupBalancer{dealer{shards: shards}},
		SessionTimeout: sessionTimeout, RebalanceTimeout: sessionTimeout, HeartbeatInterval: heartbeatEvery,
		JoinGroupBackoff: rejoinAfter, Timeout: kafkaTimeout,
	})
	if err != nil {
		g.log.Error("the consumer group cannot be joined", "cause", err)
		return
	}
	defer member.Close()
	for ctx.Err() == nil {
		generation, err := member.Next(ctx)
		if err != nil {
			g.warn(ctx, "join group "+g.id, err)
			continue
		}
		var hand []int
		for _, assigned := range generation.Assignments[g.topic] {
			if 0 <= assigned.ID && assigned.ID < shards { // The dealer may not have seen a new number yet.
				hand = append(hand, assigned.ID)
			}
		}
		slices.Sort(hand)
		hold(hand)
	}
}

func (g *group) makeTopic(ctx context.Context, partitions int) error {
	transport := &kafkago.Transport{
		ClientID: g.dialer.ClientID, TLS: g.dialer.TLS, SASL: g.dialer.SASLMechanism, MetadataTopics: []string{g.topic},
	}
	defer transport.CloseIdleConnections()
	client := kafkago.Client{Addr: kafkago.TCP(g.brokers...), Timeout: kafkaTimeout, Transport: transport}
	known, err := client.Metadata(ctx, &kafkago.MetadataRequest{Topics: []string{g.topic}})
	if err == nil && (len(known.Topics) == 0 || known.Topics[0].Error != nil) {
		const brokerDefault = -1
		var made *kafkago.CreateTopicsResponse
		made, err = client.CreateTopics(ctx, &kafkago.CreateTopicsRequest{Topics: []kafkago.TopicConfig{
			{Topic: g.topic, NumPartitions: partitions, ReplicationFactor: brokerDefault},
		}})
		if err == nil && !errors.Is(made.Errors[g.topic], kafkago.TopicAlreadyExists) {
			err = made.Errors[g.topic]
		}
	}
	g.warn(ctx, "make topic "+g.topic, err)
	return err
}

func (g *group) warn(ctx context.Context, what string, err error) {
	if err != nil && ctx.Err() == nil && !errors.Is(err, kafkago.RebalanceInProgress) && time.Since(g.warned) > warnEvery {
		g.warned = time.Now()
		g.log.Warn("waiting for Kafka", "to", what, "cause", err)
	}
}

// dealer deals the shards round the members as if they were the topic's partitions. It goes by the leader's number,
// since a topic cannot shrink.
type dealer struct {
	kafkago.RoundRobinGroupBalancer
	shards int
}

func (d dealer) AssignGroups(members []kafkago.GroupMember, _ []kafkago.Partition) kafkago.GroupMemberAssignments {
	var partitions []kafkago.Partition
	if len(members) > 0 && len(members[0].Topics) > 0 {
		for shard := range d.shards {
			partitions = append(partitions, kafkago.Partition{Topic: members[0].Topics[0], ID: shard})
		}
	}
	return d.RoundRobinGroupBalancer.AssignGroups(members, partitions)
}

// newDialer needs a connection that has been checked.
func newDialer(c kafka.Connection) (*kafkago.Dialer, error) {
	d := &kafkago.Dialer{ClientID: "groundswell-worker", Timeout: kafkaTimeout, DualStack: true}
	if c.TLS != (kafka.TLS{}) {
		d.TLS = &tls.Config{MinVersion: tls.VersionTLS12, ServerName: c.TLS.ServerName}
	}
	if c.TLS.CertFile != "" {
		d.TLS.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			renewed, err := tls.LoadX509KeyPair(c.TLS.CertFile, c.TLS.KeyFile)
			return &renewed, err
		}
	}
	if c.TLS.CAFile != "" {
		authorities, err := os.ReadFile(c.TLS.CAFile)
		if err != nil {
			return nil, err
		}
		d.TLS.RootCAs = x509.NewCertPool()
		d.TLS.RootCAs.AppendCertsFromPEM(authorities)
	}
	name := strings.ToLower(c.SASL.Mechanism)
	algorithm, isSCRAM := map[string]scram.Algorithm{"scram-sha-256": scram.SHA256, "scram-sha-512": scram.SHA512}[name]
	if name == "plain" {
		d.SASLMechanism = plain.Mechanism{Username: c.SASL.User, Password: c.SASL.Password}
	} else if isSCRAM {
		var err error
		if d.SASLMechanism, err = scram.Mechanism(algorithm, c.SASL.User, c.SASL.Password); err != nil {
			return nil, errors.New("the Kafka login cannot be used with SCRAM") // The library's error has the password.
		}
	}
	return d, nil
}
