package kafka

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	readCommitted = 1

	// These stand for a time in a ListOffsets request.
	earliestOffset = -2
	latestOffset   = -1

	longPollMillis = 500
)

// topicID is zero on brokers before Kafka 2.8.
type topicID [16]byte

// String returns the id as Kafka's tools print it, or "" for none.
func (id topicID) String() string {
	if id == (topicID{}) {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString(id[:])
}

// layout is the topic as a broker described it at one moment.
type layout struct {
	id topicID
	// leaders holds each partition's broker, or -1.
	leaders    []int32
	controller int32
}

func (l *layout) leader(partition int32) (int32, error) {
	if int(partition) >= len(l.leaders) {
		return 0, kerr.UnknownTopicOrPartition
	}
	if l.leaders[partition] < 0 {
		return 0, kerr.LeaderNotAvailable
	}
	return l.leaders[partition], nil
}

// describe asks a broker, not a cache, for the layout. With ErrNoTopic the layout still names the controller.
func (c *client) describe(ctx context.Context) (*layout, error) {
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{{Topic: &c.topic}}
	response, err := ask[*kmsg.MetadataResponse](ctx, c, anyBroker, request)
	if err != nil {
		return nil, err
	}
	if len(response.Topics) != 1 {
		return nil, errNotKafka
	}
	c.updateContacts(response.Brokers)
	topic := response.Topics[0]
	l := &layout{id: topic.TopicID, controller: response.ControllerID, leaders: make([]int32, len(topic.Partitions))}
	switch err := kerr.ErrorForCode(topic.ErrorCode); {
	case errors.Is(err, kerr.UnknownTopicOrPartition), err == nil && len(l.leaders) == 0:
		return l, fmt.Errorf("%w: %q", ErrNoTopic, c.topic)
	case err != nil:
		return nil, fmt.Errorf("topic %q: %w", c.topic, err)
	}
	for _, p := range topic.Partitions {
		if p.Partition < 0 || int(p.Partition) >= len(l.leaders) {
			return nil, errNotKafka
		}
		l.leaders[p.Partition] = p.Leader
	}
	return l, nil
}

// listOffsets returns the earliest or the latest committed offset of the partitions, in one request to each leader.
// With an error it returns those that it did learn.
func (c *client) listOffsets(ctx context.Context, l *layout, which int64, partitions ...int32) (map[int32]int64, error) {
	var failure error
	byLeader := map[int32][]kmsg.ListOffsetsRequestTopicPartition{}
	for _, partition := range partitions {
		leader, err := l.leader(partition)
		if err != nil {
			failure = err
			continue
		}
		wanted := kmsg.NewListOffsetsRequestTopicPartition()
		wanted.Partition, wanted.Timestamp = partition, which
		byLeader[leader] = append(byLeader[leader], wanted)
	}
	offsets := map[int32]int64{}
	for leader, wanted := range byLeader {
		request := kmsg.NewPtrListOffsetsRequest()
		request.IsolationLevel = readCommitted
		request.Topics = []kmsg.ListOffsetsRequestTopic{{Topic: c.topic, Partitions: wanted}}
		response, err := ask[*kmsg.ListOffsetsResponse](ctx, c, leader, request)
		if err != nil {
			failure = err
			continue
		}
		for _, topic := range response.Topics {
			for _, p := range topic.Partitions {
				if err := kerr.ErrorForCode(p.ErrorCode); err != nil {
					failure = err
				} else if p.Offset >= 0 {
					offsets[p.Partition] = p.Offset
				}
			}
		}
	}
	if failure == nil && len(offsets) != len(partitions) {
		failure = kerr.OffsetNotAvailable
	}
	return offsets, failure
}

func (l *layout) partitions() []int32 {
	all := make([]int32, len(l.leaders))
	for i := range all {
		all[i] = int32(i)
	}
	return all
}

// bounds returns a partition's first offset and the offset after its last committed record.
func (c *client) bounds(ctx context.Context, l *layout, partition int32) (first, end int64, err error) {
	firsts, err := c.listOffsets(ctx, l, earliestOffset, partition)
	if err != nil {
		return 0, 0, err
	}
	ends, err := c.listOffsets(ctx, l, latestOffset, partition)
	return firsts[partition], ends[partition], err
}

// fetchSpec is one read of one partition.
type fetchSpec struct {
	partition int32
	offset    int64
	// maxBytes is exceeded only by a first batch that is larger.
	maxBytes   int32
	waitMillis int32
}

// fetch reads committed data. From Kafka 3.1 it names the topic by its id, so it cannot read a recreated one.
func (c *client) fetch(ctx context.Context, l *layout, spec fetchSpec) (*kmsg.FetchResponseTopicPartition, error) {
	leader, err := l.leader(spec.partition)
	if err != nil {
		return nil, err
	}
	wanted := kmsg.NewFetchRequestTopicPartition()
	wanted.Partition, wanted.FetchOffset, wanted.PartitionMaxBytes = spec.partition, spec.offset, spec.maxBytes
	request := kmsg.NewPtrFetchRequest()
	request.IsolationLevel, request.MinBytes, request.MaxWaitMillis = readCommitted, 1, spec.waitMillis
	// The embedded broker leaves out the aborted transactions if this limit, not the partition's, ends its reply.
	request.MaxBytes = maxResponseBytes
	request.Topics = []kmsg.FetchRequestTopic{
		{Topic: c.topic, TopicID: l.id, Partitions: []kmsg.FetchRequestTopicPartition{wanted}},
	}
	response, err := ask[*kmsg.FetchResponse](ctx, c, leader, request)
	if err != nil {
		return nil, err
	}
	if err := kerr.ErrorForCode(response.ErrorCode); err != nil {
		return nil, err
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return nil, kerr.ThrottlingQuotaExceeded // A broker answers a client that is over its quota with no topics.
	}
	data := &response.Topics[0].Partitions[0]
	return data, kerr.ErrorForCode(data.ErrorCode)
}

// commit stores offsets for a group without joining it.
func (c *client) commit(ctx context.Context, group string, offsets map[int32]int64) error {
	find := kmsg.NewPtrFindCoordinatorRequest()
	find.CoordinatorKey = group
	coordinator, err := ask[*kmsg.FindCoordinatorResponse](ctx, c, anyBroker, find)
	if err != nil {
		return err
	}
	if err := kerr.ErrorForCode(coordinator.ErrorCode); err != nil {
		return err
	}
	topic := kmsg.OffsetCommitRequestTopic{Topic: c.topic}
	for partition, offset := range offsets {
		p := kmsg.NewOffsetCommitRequestTopicPartition()
		p.Partition, p.Offset = partition, offset
		topic.Partitions = append(topic.Partitions, p)
	}
	request := kmsg.NewPtrOffsetCommitRequest()
	request.Group, request.Topics = group, []kmsg.OffsetCommitRequestTopic{topic}
	response, err := ask[*kmsg.OffsetCommitResponse](ctx, c, coordinator.NodeID, request)
	if err != nil {
		return err
	}
	for _, topic := range response.Topics {
		for _, p := range topic.Partitions {
			if err := kerr.ErrorForCode(p.ErrorCode); err != nil {
				return err
			}
		}
	}
	return nil
}
