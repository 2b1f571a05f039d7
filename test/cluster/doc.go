// Package cluster holds the tests that run several processes on Apache Kafka and a NATS cluster, and break them.
// They need the build tag integration.
package cluster
