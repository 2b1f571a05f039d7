# Followers on Bluesky. No token is needed. People are named by DID, since a handle can change;
# /xrpc/com.atproto.identity.resolveHandle?handle=NAME gives it.
#
#   echo did:plc:YOURS > people.txt
#   groundswell serve --config bluesky.yaml --probe-roster people.txt
probe-source: "https://public.api.bsky.app/xrpc/app.bsky.graph.getFollowers?actor={name}&limit=100&cursor={cursor}"
probe-list-field: followers
probe-name-field: did
probe-direction: out
probe-paging: cursor
probe-next-field: cursor
probe-not-found: ["400 message=Actor not found"]

probe-rate: 5
probe-concurrency: 2
