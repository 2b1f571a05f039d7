# Followers as one Mastodon server knows them. Put your server's host in probe-source. People are named by their
# account id on that server, which /api/v1/accounts/lookup?acct=NAME gives.
#
#   echo 14715 > people.txt
#   groundswell serve --config mastodon.yaml --probe-roster people.txt
probe-source: "https://mastodon.example/api/v1/accounts/{name}/followers?limit=80"
probe-name-field: id
probe-direction: out
probe-paging: link
probe-not-found: ["404 error=Record not found", "410"]

# A server allows 300 requests in five minutes.
probe-rate: 0.9
probe-concurrency: 1
