package brokers

import (
	"runtime"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

// A reader that trails by one record never empties the log, as in the demo.
func TestDeletedRecordsLeaveMemory(t *testing.T) {
	const records, recordBytes, allowed = 160, 256 << 10, 10 << 20
	broker, err := StartKafka(KafkaOptions{Partitions: 1})
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Close()
	client, err := kgo.NewClient(kgo.SeedBrokers(broker.Addr), kgo.AllowAutoTopicCreation(), kgo.ProducerLinger(0),
		kgo.ProducerBatchCompression(kgo.NoCompression()))
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	before := liveHeap()
	for offset := range int64(records) {
		record := &kgo.Record{Topic: "edges", Value: make([]byte, recordBytes)}
		if err := client.ProduceSync(t.Context(), record).FirstErr(); err != nil {
			t.Fatal(err)
		}
		if err := broker.Cluster.DeleteRecords("edges", 0, offset); err != nil {
			t.Fatal(err)
		}
	}
	if grown := liveHeap() - before; grown > allowed {
		t.Errorf("the heap grew by %d bytes, though one record of %d is kept", grown, recordBytes)
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // The second empties the pools.
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
