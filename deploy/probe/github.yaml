# Followers on GitHub. People are named by login, in the case that GitHub writes it.
#
#   echo octocat > people.txt
#   echo "Authorization: Bearer $TOKEN" > headers.txt
#   groundswell serve --config github.yaml --probe-roster people.txt --probe-header-file headers.txt
probe-source: "https://api.github.com/users/{name}/followers?per_page=100"
probe-name-field: login
probe-direction: out
probe-paging: link
probe-not-found: ["404 message=Not Found"]
probe-header: ["Accept: application/vnd.github+json", "X-GitHub-Api-Version: 2022-11-28"]

# A token allows 5,000 requests an hour, and no token 60. GitHub asks for one request at a time.
probe-rate: 1.3
probe-concurrency: 1
