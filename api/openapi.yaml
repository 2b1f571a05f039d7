openapi: 3.1.0
info:
  title: Groundswell
  version: 1.0.0
  description: Influence queries on a changing graph. Each answer names the one epoch that it describes.
servers:
  - url: http://127.0.0.1:8080
security:
  - {} # A token is needed only if the service was given one.
  - token: []

paths:
  /v1/result:
    get:
      operationId: getResult
      summary: The latest result
      responses:
        "200":
          description: The result.
          content:
            application/json:
              schema: {$ref: result.schema.json}
        default: {$ref: "#/components/responses/Problem"}

  /v1/nodes/{name}:
    get:
      operationId: getPerson
      summary: One person's influence, rank, links, share list and likeliest path from a seed
      parameters:
        - {name: name, in: path, required: true, schema: {type: string, minLength: 1}}
      responses:
        "200": {$ref: "#/components/responses/Person"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/nodes:
    get:
      operationId: findPerson
      summary: The same, for clients that cannot put a name such as ".." in a path
      parameters:
        - {name: name, in: query, required: true, schema: {type: string, minLength: 1}}
      responses:
        "200": {$ref: "#/components/responses/Person"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/nodes/{name}/suggestions:
    get:
      operationId: getSuggestions
      summary: Whom one person might follow, who need have no edge
      description: >-
        Send k or seeds_only. Without either, the path is that of a person named "{name}/suggestions" if there is one.
      parameters:
        - {name: name, in: path, required: true, schema: {type: string, minLength: 1}}
        - {$ref: "#/components/parameters/K"}
        - {$ref: "#/components/parameters/SeedsOnly"}
      responses:
        "200": {$ref: "#/components/responses/Suggestions"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/suggestions:
    get:
      operationId: findSuggestions
      summary: The same, for any name at all
      parameters:
        - {name: name, in: query, required: true, schema: {type: string, minLength: 1}}
        - {$ref: "#/components/parameters/K"}
        - {$ref: "#/components/parameters/SeedsOnly"}
      responses:
        "200": {$ref: "#/components/responses/Suggestions"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/spread:
    post:
      operationId: estimateSpread
      summary: The reach of any seed set
      requestBody:
        required: true
        description: At most 1 MiB.
        content:
          application/json:
            schema: {$ref: "#/components/schemas/SeedSet"}
      responses:
        "200":
          description: The estimate.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Reach"}
        default: {$ref: "#/components/responses/Problem"}

  /metrics:
    get:
      operationId: getMetrics
      summary: The metrics, in the Prometheus text format
      responses:
        "200": {$ref: "#/components/responses/Text"}
        default: {$ref: "#/components/responses/Problem"}

  /healthz:
    get:
      operationId: getHealth
      summary: Whether the process is up
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text"}

  /readyz:
    get:
      operationId: getReadiness
      summary: Whether the service is ready, and if not, why
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text"}
        "503": {$ref: "#/components/responses/Text"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}

  parameters:
    K:
      name: k
      in: query
      description: The most suggestions to give.
      schema: {type: integer, minimum: 1, maximum: 100, default: 10}
    SeedsOnly:
      name: seeds_only
      in: query
      description: Suggest only the present seeds.
      schema: {type: boolean, default: false}

  responses:
    Suggestions:
      description: The suggestions.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Suggestions"}
    Person:
      description: The person.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Person"}
    Problem:
      description: A refusal. Statuses 429 and 503 are worth retrying.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Problem"}
    Text:
      description: Plain text.
      content:
        text/plain:
          schema: {type: string}

  schemas:
    SeedSet:
      type: object
      required: [seeds]
      additionalProperties: false
      properties:
        seeds:
          type: array
          maxItems: 1000
          items: {type: [string, number], minLength: 1}

    Reach:
      type: object
      required: [epoch, spread, unknown]
      properties:
        epoch: {type: integer, minimum: 1}
        spread: {$ref: "result.schema.json#/$defs/interval"}
        unknown: {type: array, items: {type: string}, description: The seeds that have no edge. Each spreads 1.}

    Person:
      type: object
      required: [epoch, node, seed, in_degree, out_degree, influence, links, shares, path]
      properties:
        epoch: {type: integer, minimum: 1}
        node: {type: string}
        seed: {type: boolean}
        in_degree: {type: integer, minimum: 0}
        out_degree: {type: integer, minimum: 0}
        influence: {$ref: "result.schema.json#/$defs/interval", description: The spread of this person alone.}
        rank: {type: integer, minimum: 1, description: 1 plus the number of people with more influence.}
        links:
          type: array
          description: The links now recommended to or from this person.
          items: {$ref: "result.schema.json#/$defs/link"}
        shares: {type: array, items: {type: string}, description: "Best first; empty if no share lists are kept."}
        path:
          type: array
          description: The likeliest path from any seed to this person; empty if there is none.
          items: {$ref: "#/components/schemas/Step"}

    Suggestions:
      type: object
      required: [epoch, node, newcomer, suggestions]
      properties:
        epoch: {type: integer, minimum: 1}
        node: {type: string}
        newcomer: {type: boolean, description: "The person has no edge, so the suggestions are people popular lately."}
        suggestions:
          type: array
          description: The likeliest first. Each stands for a new edge from its node to this person.
          items: {$ref: "result.schema.json#/$defs/suggestion"}

    Step:
      type: object
      required: [node, p, subtree]
      properties:
        node: {type: string}
        parent: {type: string, description: Absent for a seed.}
        p: {type: number, minimum: 0, maximum: 1, description: The probability of the path this far.}
        subtree: {type: integer, minimum: 1, description: The people whose likeliest path passes through here.}

    Problem:
      type: object
      required: [code, error]
      properties:
        code:
          type: string
          enum: [bad_request, unauthorized, forbidden, not_found, no_route, wrong_method, too_large, busy, internal,
                 unavailable, timeout]
        error: {type: string, description: For people. Its wording may change.}
        epoch: {type: integer, minimum: 1, description: The epoch in which a person was not found.}
