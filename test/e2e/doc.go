// Package e2e tests and measures the built program, as processes on loopback. It has no code of its own.
//
// The build tag integration adds the tests that need Apache Kafka or take long.
package e2e
