//go:build integration && linux

package postgres

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
)

const (
	worker    = "deploy/debezium/worker.properties"
	connector = "deploy/debezium/connector.properties"
	registry  = "http://127.0.0.1:8081/apis/ccompat/v6"
	readAvro  = "--schema-registry " + registry + " --topic "
)

// site is the page's servers, and the services that read from them.
type site struct {
	*shell
	random *rand.Rand
	// services holds each service's address by its graph's name.
	services map[string]string
	marks    int
	started  time.Time
}

// One test does it all, since starting the servers takes most of its time.
func TestTheGraphEqualsTheTable(t *testing.T) {
	s := &site{shell: newShell(t), random: rand.New(rand.NewPCG(1, 2)), started: time.Now()}
	s.services = map[string]string{"default": s.localize("127.0.0.1:8080")}
	s.run("scripts/schema-registry run 8081 >registry.log 2>&1 &")
	cleanUp := s.followThePage()
	servicetest.WantPhrases(t, s.run("psql -Atc 'SHOW timezone'"), "Asia/Tokyo")
	s.settle("the page")
	s.run("curl -fs --retry 200 --retry-all-errors --retry-delay 1 " + registry + "/subjects")
	s.addAvroConnector("avro")
	s.serve("avro", readAvro+"avro.public.follows")
	s.settle("a snapshot in Avro")
	s.change(300)
	s.settle("random changes")

	// This worker never saves its place, so the next must send all of its changes again.
	s.write("forgetful.properties", readFile(t, root+worker)+"offset.flush.interval.ms=3600000\n")
	s.run("scripts/debezium stop /tmp/follows/debezium")
	s.restartDebezium("forgetful.properties")
	s.change(100)
	s.truncate()
	s.change(100)
	s.settle("a restart and a truncate")
	s.run("kill -KILL $(cat /tmp/follows/debezium/pid)")
	s.change(100)
	s.restartDebezium(worker)
	s.settle("a kill")
	if n := strings.Count(s.run("kcat -b 127.0.0.1:9092 -Ceq -t app.public.follows"), `"op":"t"`); n != 2 {
		t.Fatalf("the truncate was sent %d times, so the kill did not repeat the changes", n)
	}

	s.addAvroConnector("flat", "transforms=flat", "transforms.flat.type=io.debezium.transforms.ExtractNewRecordState",
		"transforms.flat.delete.tombstone.handling.mode=rewrite", "transforms.flat.add.fields=op,lsn,source.ts_ms")
	s.serve("flat", readAvro+"flat.public.follows")
	s.settle("a snapshot of flattened rows")
	s.change(100)
	s.serve("rebuilt", "")
	s.serve("rebuilt-avro", readAvro+"avro.public.follows")
	s.settle("a rebuild")
	servicetest.WantPhrases(t, s.run("groundswell check -c deploy/debezium/groundswell.yaml --graph checked --data-dir checked "+
		readAvro+"avro.public.follows"), "registry answers", "100 of 100")
	s.run(cleanUp)
}

func (s *site) restartDebezium(worker string) {
	s.run("scripts/debezium start /tmp/follows/debezium " + worker + " " + connector)
	s.addAvroConnector("avro") // A lone worker forgets the connectors that were added to it, but not their places.
}

// followThePage runs the page's code, and returns its last block, which cleans up. The first installs what CI has.
func (s *site) followThePage() (cleanUp string) {
	blocks := readPage(s.t)
	var fromCurl, fromPython []string
	for _, b := range blocks[1 : len(blocks)-1] {
		if strings.Contains(b.code, "/suggestions") {
			s.awaitTable("the snapshot") // The page tells its reader to wait for this.
		}
		switch {
		case b.language == "python":
			s.write("app.py", b.code)
			fromPython = regexp.MustCompile(`\d+`).FindAllString(s.run("python3 app.py"), -1)
		case b.language == "sh" && strings.HasPrefix(b.code, "curl"):
			var answer struct{ Suggestions []struct{ Node string } }
			must(s.t, json.Unmarshal([]byte(s.run(b.code)), &answer))
			for _, person := range answer.Suggestions {
				fromCurl = append(fromCurl, person.Node)
			}
		case b.language == "sh":
			s.run(b.code)
		}
	}
	followed := strings.Fields(s.run("psql -Atc 'SELECT followee_id FROM follows WHERE follower_id = 7 AND id <= 450'"))
	for _, suggested := range [][]string{fromCurl, fromPython} {
		if len(suggested) != 3 || slices.ContainsFunc(suggested, func(name string) bool { return slices.Contains(followed, name) }) {
			s.t.Errorf("person 7 follows %v, and was offered %v", followed, suggested)
		}
		if !slices.Contains(suggested, "3") {
			s.t.Errorf("the page says that 3 is suggested, but these were: %v", suggested)
		}
	}
	return blocks[len(blocks)-1].code
}

// addAvroConnector adds a connector whose records Apicurio's converter writes in Avro. Add one at a time: this registry
// fails if two clients register schemas at once.
func (s *site) addAvroConnector(name string, more ...string) {
	config := map[string]string{}
	for _, line := range append(strings.Fields(readFile(s.t, root+connector)), more...) {
		key, value, _ := strings.Cut(line, "=")
		config[key] = value
	}
	config["name"], config["slot.name"], config["topic.prefix"] = name, name, name
	// Under this key, tombstones count, and an update that moves an edge is a delete and an insert. Flattening needs that.
	config["message.key.columns"] = "public.follows:follower_id,followee_id"
	for _, converter := range []string{"key.converter", "value.converter"} {
		config[converter] = "io.apicurio.registry.utils.converter.AvroConverter"
		for key, value := range map[string]string{
			"url": "http://127.0.0.1:8081/apis/registry/v2", "auto-register": "true",
			"as-confluent": "true", "use-id": "contentId", "headers.enabled": "false",
		} {
			config[converter+".apicurio.registry."+key] = value
		}
	}
	text, err := json.Marshal(config)
	must(s.t, err)
	s.write("connector.json", string(text))
	s.run("curl -fsS -m 200 -X PUT --json @connector.json http://127.0.0.1:8083/connectors/" + name + "/config")
}

func (s *site) serve(graph, flags string) {
	s.services[graph] = brokertest.FreeAddr(s.t)
	s.run(fmt.Sprintf("groundswell serve -c deploy/debezium/groundswell.yaml --graph %s --data-dir %[1]s --http %s %s &",
		graph, s.services[graph], flags))
}

// change runs n random transactions in each of two sessions at once, so that they commit in another order than they
// were logged in. Some lose to a conflict.
func (s *site) change(n int) {
	for _, name := range []string{"one.sql", "two.sql"} {
		s.write(name, transactions(s.random, n))
	}
	printed := s.run("psql -qf one.sql 2>&1 & psql -qf two.sql 2>&1; wait $!")
	conflict := regexp.MustCompile("duplicate key|deadlock detected|transaction is aborted")
	for line := range strings.Lines(printed) {
		if strings.Contains(line, "ERROR:") && !conflict.MatchString(line) {
			s.t.Fatal(line)
		}
	}
}

func (s *site) truncate() {
	s.write("truncate.sql", truncation)
	s.run("psql -v ON_ERROR_STOP=1 -qf truncate.sql")
}

// settle adds a new edge last of all, so that no earlier state of a graph can pass for the table, and awaits the table.
func (s *site) settle(after string) {
	s.t.Helper()
	s.marks++
	s.run(fmt.Sprintf("psql -c 'INSERT INTO follows (follower_id, followee_id) VALUES (1000, %d)'", 1000+s.marks))
	s.awaitTable(after)
}

// awaitTable waits until every service has the table's edges and has rejected nothing.
func (s *site) awaitTable(after string) {
	s.t.Helper()
	edges := servicetest.Edges(strings.Fields(s.run("psql -AtF ' ' -c 'SELECT followee_id, follower_id FROM follows'"))...)
	digest := servicetest.Digest(s.t, edges)
	for graph, addr := range s.services {
		var last result.Result
		servicetest.Await(s.t, func() error {
			_, body, err := servicetest.Get("http://" + addr + "/v1/result")
			if err == nil {
				err = json.Unmarshal([]byte(body), &last)
			}
			if err == nil && last.Input.Rejected == 0 && last.Size.Digest != digest {
				err = fmt.Errorf("after %s, graph %s has %+v from %+v; the table has %d rows and digest %s",
					after, graph, last.Size, last.Input, len(edges), digest)
			}
			return err
		})
		if last.Input.Rejected > 0 {
			s.t.Fatalf("after %s, graph %s has rejected %d records", after, graph, last.Input.Rejected)
		}
		s.t.Logf("%3.0f s: after %s, graph %s has %d edges from %+v", time.Since(s.started).Seconds(), after, graph, last.Size.Edges, last.Input)
	}
}
