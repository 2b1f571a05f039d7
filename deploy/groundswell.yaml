# Settings for 'groundswell serve -c FILE'. Try them with 'groundswell check -c FILE'.
# Every flag in 'groundswell serve --help' is a key here. A line like "#key: value" is an example to switch on.

# The graph's name, in NATS subjects and buckets.
graph: default
# Checkpoints go here. The folder must outlast the process.
data-dir: /var/lib/groundswell

# --- Where events come from

kafka: [127.0.0.1:9092]
topic: edges
# An edge from a to b means that a influences b. Reverse events that say who follows whom.
#reverse: true
# Your events' field names, where they are not from, to and ts.
#fields: {from: follower_id, to: followee_id, ts: created_at}
# A login. Give the password in GROUNDSWELL_KAFKA_PASSWORD, or in a file.
#kafka-tls: true
#kafka-sasl: scram-sha-512
#kafka-user: groundswell
# Files to load before the first event, if there is no checkpoint.
#start-from: [/srv/follows.csv.gz]

# --- Where results go

nats: nats://127.0.0.1:4222
#nats-credentials: /run/credentials/groundswell.service/nats
#retention: 30d

# --- The graph

# recent suits dated interactions, such as replies, shares or purchases: it weighs who responded to whom lately, and
# forgets an edge that has been silent for 16 horizons. For lasting ties that are sent once, such as follows, use wc:
# it gives each edge into a person the probability 1 / their in-degree. 'groundswell backtest' compares them on your data.
weights: recent
# How far ahead the answers are for. Each is checked against what happened in that time.
horizon: 1d
# Forget an edge that has not been added again for this long.
#window: 30d

# --- The questions

# How many seeds, and how many links to recommend from them.
k: 50
links: 50
# Keep a share list of this many friends for each person.
#shares: 20
# Further questions of the same graph.
#campaigns:
#  - name: spring
#    k: 10
#    exclude: [alice, bob]

# --- Cost

# The shortest time between results.
epoch: 1s
# Halving epsilon takes four times the samples.
epsilon: 0.1
# Under a budget, samples are thinned to fit and results report the weaker guarantee.
#memory: 4GiB

# --- The page, the metrics and the query API

# Any address but loopback needs a token, in GROUNDSWELL_HTTP_TOKEN or in a file.
http: 127.0.0.1:8080
#http-token-file: /run/credentials/groundswell.service/token
#http-tls-cert: /etc/groundswell/cert.pem
#http-tls-key: /run/credentials/groundswell.service/key

#log-format: json
