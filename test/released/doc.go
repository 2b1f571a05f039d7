// Package released tests today's tree against each commit in releases.txt: nothing that a release offered may go or
// change type, and what it stored must open whole. Each release is built from git history and observed beside today's
// program, so there is no baseline to edit. The tests are behind the integration tag; docs/releases.md explains them.
package released
