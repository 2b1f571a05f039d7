// Package brokertest helps tests that talk to brokers. With the build tag integration it also runs a real Apache Kafka
// and real NATS servers, each a process of its own on loopback, which a test may kill and start again on the same
// ports and data. All end with the test.
package brokertest
