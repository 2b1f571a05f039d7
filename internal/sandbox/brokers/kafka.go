package brokers

import (
	"cmp"
	"fmt"
	"net"

	"github.com/twmb/franz-go/pkg/kfake"
)

const defaultPartitions = 4

// memorySegmentBytes is the size of a log segment kept in memory. Deleting records frees only whole segments, and the
// broker's own size is 100 MiB a partition.
const memorySegmentBytes = "1048576"

// KafkaOptions says how StartKafka runs the broker. The fields are as in Options.
type KafkaOptions struct {
	Addr, DataDir string
	Partitions    int
}

// Kafka is a running one-node broker that speaks Kafka's protocol.
type Kafka struct {
	// Addr is the host:port that clients connect to.
	Addr string
	// Cluster has the hooks that tests use to make, compact and delete topics.
	Cluster *kfake.Cluster
	unlock  func()
}

// StartKafka returns once the broker accepts clients.
func StartKafka(options KafkaOptions) (_ *Kafka, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("start the embedded Kafka broker: %w", err)
		}
	}()
	listener, err := listen(options.Addr)
	if err != nil {
		return nil, err
	}
	settings := []kfake.Opt{
		kfake.NumBrokers(1),
		kfake.ListenFn(func(_, _ string) (net.Listener, error) { return listener, nil }),
		kfake.AllowAutoTopicCreation(),
		kfake.DefaultNumPartitions(cmp.Or(options.Partitions, defaultPartitions)),
	}
	k := &Kafka{Addr: listener.Addr().String(), unlock: func() {}}
	if options.DataDir != "" {
		if k.unlock, err = lockDir(options.DataDir); err != nil {
			_ = listener.Close()
			return nil, err
		}
		settings = append(settings, kfake.DataDir(options.DataDir))
	} else {
		settings = append(settings, kfake.BrokerConfigs(map[string]string{"log.segment.bytes": memorySegmentBytes}))
	}
	if k.Cluster, err = kfake.NewCluster(settings...); err != nil {
		_ = listener.Close()
		k.unlock()
		return nil, err
	}
	return k, nil
}

// Close stops the broker. It may be called again.
func (k *Kafka) Close() {
	k.Cluster.Close()
	k.unlock()
}
