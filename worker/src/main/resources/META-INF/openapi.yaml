openapi: 3.1.0
info:
  title: stemfleet
  version: "1"
  description: Splits music into stems. Audio goes to and from the object store, through signed links.
  license: {name: Apache-2.0, identifier: Apache-2.0}
security: [{key: []}]

paths:
  /v1/uploads:
    parameters: [{$ref: "#/components/parameters/tenant"}]
    post:
      operationId: createUpload
      tags: [jobs]
      summary: Gives a link to which the caller PUTs a file
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/UploadRequest"}}}}
      responses:
        "200": {description: The link, content: {application/json: {schema: {$ref: "#/components/schemas/Upload"}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
  /v1/jobs:
    parameters: [{$ref: "#/components/parameters/tenant"}]
    post:
      operationId: submitJob
      tags: [jobs]
      summary: Sends a job. Sending it again repeats no work
      parameters:
        - {name: lane, in: query, schema: {type: string, enum: [ordinary, bulk]}}
        - {$ref: "#/components/parameters/prefer"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/JobRequest"}}}}
      responses:
        "200": {description: The caller has waited and the job has ended, headers: {Location: {schema: {type: string}}}, content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}}
        "202": {description: Kafka has the request, headers: {Location: {schema: {type: string}}}, content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
    get:
      operationId: listJobsOfAsset
      tags: [jobs]
      summary: Lists the jobs on an asset that workers have taken, the newest first
      parameters: [{name: asset, in: query, required: true, schema: {type: string, minLength: 1, maxLength: 128}}]
      responses:
        "200": {description: The jobs, content: {application/json: {schema: {$ref: "#/components/schemas/JobList"}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
  /v1/jobs/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: string, minLength: 1, maxLength: 128}, example: track-42}, {$ref: "#/components/parameters/tenant"}]
    get:
      operationId: getJob
      tags: [jobs]
      summary: Says where a job stands
      parameters: [{$ref: "#/components/parameters/prefer"}]
      responses:
        "200": {description: The job, content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
    delete:
      operationId: deleteJob
      tags: [jobs]
      summary: Deletes a job's stems, and cancels it if it has not ended
      parameters: [{name: purge, in: query, description: Also ban the job for good, schema: {type: boolean}}]
      responses:
        "200": {description: The job, content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
  /v1/jobs/{id}/events:
    parameters: [{name: id, in: path, required: true, schema: {type: string, minLength: 1, maxLength: 128}, example: track-42}, {$ref: "#/components/parameters/tenant"}]
    get:
      operationId: followJob
      tags: [jobs]
      summary: Streams a job until it ends. The data of each event is a Job
      responses:
        "200": {description: Server-sent events, content: {text/event-stream: {schema: {type: [string, object]}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
  /v1/jobs/{id}/cancel:
    parameters: [{name: id, in: path, required: true, schema: {type: string, minLength: 1, maxLength: 128}, example: track-42}, {$ref: "#/components/parameters/tenant"}]
    post:
      operationId: cancelJob
      tags: [jobs]
      summary: Cancels a job that is queued or running
      responses:
        "200": {description: There was nothing to do, content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}}
        "202": {description: Kafka has the message, content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
  /v1/jobs/{id}/retry:
    parameters: [{name: id, in: path, required: true, schema: {type: string, minLength: 1, maxLength: 128}, example: track-42}, {$ref: "#/components/parameters/tenant"}]
    post:
      operationId: retryJob
      tags: [jobs]
      summary: Runs a failed, cancelled or deleted job again
      responses:
        "200": {description: There was nothing to do, content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}}
        "202": {description: Kafka has the message, content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
  /v1/batches/{name}:
    parameters: [{name: name, in: path, required: true, schema: {type: string, minLength: 1, maxLength: 128}, example: spring}, {$ref: "#/components/parameters/tenant"}]
    get:
      operationId: getBatch
      tags: [batches]
      summary: Counts a batch's jobs
      responses:
        "200": {description: The counts, content: {application/json: {schema: {$ref: "#/components/schemas/Batch"}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
  /v1/batches/{name}/cancel:
    parameters: [{name: name, in: path, required: true, schema: {type: string, minLength: 1, maxLength: 128}, example: spring}, {$ref: "#/components/parameters/tenant"}]
    post:
      operationId: cancelBatch
      tags: [batches]
      summary: Cancels every job that has been sent to a batch so far. It does not check the name
      responses:
        "202": {description: Kafka has the cancellation, content: {application/json: {schema: {type: object, required: [batch], properties: {batch: {type: string}}}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
  /v1/batches/{name}/retry:
    parameters: [{name: name, in: path, required: true, schema: {type: string, minLength: 1, maxLength: 128}, example: spring}, {$ref: "#/components/parameters/tenant"}]
    post:
      operationId: retryBatch
      tags: [batches]
      summary: Runs a batch's failed and cancelled jobs again
      responses:
        "202": {description: Kafka has the requests, content: {application/json: {schema: {$ref: "#/components/schemas/BatchRetry"}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
  /v1/models:
    get:
      operationId: listModels
      tags: [fleet]
      summary: Lists the published models, and those in the workers' repository
      responses:
        "200": {description: The models, content: {application/json: {schema: {$ref: "#/components/schemas/ModelList"}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
  /v1/recent:
    parameters: [{$ref: "#/components/parameters/tenant"}]
    get:
      operationId: listRecent
      tags: [fleet]
      summary: Lists the latest 50 jobs and batches of the last week, for a person to look at
      parameters: [{name: batch, in: query, description: A batch whose latest 100 jobs are wanted too, schema: {type: array, items: {type: string}}}]
      responses:
        "200": {description: The newest first, content: {application/json: {schema: {$ref: "#/components/schemas/RecentList"}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}
  /v1/key:
    parameters: [{$ref: "#/components/parameters/tenant"}]
    get:
      operationId: getKey
      tags: [fleet]
      summary: Says who is calling
      responses:
        "200": {description: The key, content: {application/json: {schema: {$ref: "#/components/schemas/Key"}}}}
        4XX: {$ref: "#/components/responses/refused"}
        "503": {$ref: "#/components/responses/unavailable"}

components:
  securitySchemes:
    key: {type: http, scheme: bearer, description: "From 'stemfleet keys add'"}
  parameters:
    tenant: {name: tenant, in: query, description: "For an operator's key: the tenant to act for", schema: {type: string, pattern: "^[a-z0-9-]{1,32}$"}}
    prefer: {name: Prefer, in: header, description: "wait=N holds the answer until the job ends, for up to 60 seconds", schema: {type: string}, example: wait=1}
  responses:
    refused:
      description: 400 is invalid, 401 lacks a valid key, 403 names another tenant, 404 is unknown, 409 conflicts with the job, 413 is too large, 429 is too many
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    unavailable: {description: Kafka or S3 cannot be used. The request can safely be repeated, content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}}
  schemas:
    Problem:
      type: object
      required: [type, title, status, code, detail]
      properties: {type: {type: string}, title: {type: string}, status: {type: integer}, code: {type: string}, detail: {type: string}}
    UploadRequest:
      type: object
      required: [name, bytes]
      additionalProperties: false
      properties: {name: {type: string, minLength: 1, maxLength: 255}, bytes: {type: integer, minimum: 1, maximum: 5368709120}}
    Upload:
      type: object
      required: [url, headers, input]
      properties:
        url: {type: string}
        headers: {type: object, description: To be sent with the PUT, additionalProperties: {type: string}}
        input: {type: string, description: For the job's request}
    JobRequest:
      description: The same as a request in Kafka. docs/messages.md explains the fields, and gives their limits and defaults.
      type: object
      required: [input]
      additionalProperties: false
      examples: [{id: track-42, input: "s3://stemfleet/song.mp3", batch: spring}]
      properties:
        input: {type: string, examples: ["s3://stemfleet/song.mp3"]}
        inputVersion: {type: string}
        id: {type: string}
        retry: {type: integer}
        output: {type: string}
        start: {type: number}
        duration: {type: number}
        model: {type: string}
        stems: {type: array, items: {type: string}}
        shifts: {type: integer}
        overlap: {type: number}
        segment: {type: number}
        seed: {type: integer}
        format: {$ref: "#/components/schemas/AudioFormat"}
        bitDepth: {type: integer}
        bitrate: {type: integer}
        sampleRate: {type: integer}
        sumToMix: {type: boolean}
        precision: {type: string, enum: [fp32, bf16, fp16, int8, auto]}
        loudness: {type: boolean}
        waveform: {type: boolean}
        metadata: {type: object}
        tracks: {type: array, items: {type: integer}}
        renditions: {type: array, items: {$ref: "#/components/schemas/Rendition"}}
        niStems: {type: boolean}
        batch: {type: string}
        asset: {type: string}
        mixes: {type: object, additionalProperties: {type: object, additionalProperties: {type: [number, string]}}}
    AudioFormat: {type: string, enum: [wav, flac, mp3, opus, m4a]}
    Rendition:
      type: object
      required: [format]
      additionalProperties: false
      properties: {format: {$ref: "#/components/schemas/AudioFormat"}, bitDepth: {type: integer}, bitrate: {type: integer}, sampleRate: {type: integer}}
    JobStatus: {type: string, enum: [queued, running, completed, failed, cancelled, deleted, purged]}
    Job:
      description: An ended job has every field of its outcome, of which these are the main ones. docs/messages.md explains them all.
      type: object
      required: [id, retry, status]
      properties:
        id: {type: string}
        retry: {type: integer}
        status: {$ref: "#/components/schemas/JobStatus"}
        fraction: {type: number, minimum: 0, maximum: 1}
        asset: {type: string}
        tenant: {type: string}
        input: {type: [string, "null"]}
        metadata: {type: object}
        error: {$ref: "#/components/schemas/JobError"}
        model: {type: string}
        frames: {type: integer}
        sampleRate: {type: integer}
        channels: {type: integer}
        deviceSeconds: {type: number}
        stems: {type: array, items: {$ref: "#/components/schemas/Stem"}}
        niStems: {$ref: "#/components/schemas/StoredFile"}
    JobError:
      type: object
      required: [code, message, retryable]
      properties: {code: {type: string}, message: {type: string}, retryable: {type: boolean}}
    StoredFile:
      type: object
      required: [uri, bytes, sha256]
      properties: {uri: {type: string}, url: {type: string, description: A signed link}, bytes: {type: integer}, sha256: {type: string}, format: {$ref: "#/components/schemas/AudioFormat"}}
    Stem:
      type: object
      required: [name, uri, bytes, sha256]
      properties:
        name: {type: string}
        uri: {type: string}
        url: {type: string, description: A signed link}
        bytes: {type: integer}
        sha256: {type: string}
        waveform: {type: string}
        waveformUrl: {type: string, description: A signed link}
        renditions: {type: array, items: {$ref: "#/components/schemas/StoredFile"}}
    JobList:
      type: object
      required: [jobs]
      properties: {jobs: {type: array, items: {$ref: "#/components/schemas/Job"}}}
    Batch:
      description: As 'stemfleet status --batch NAME --json' prints it.
      type: object
      required: [batch, jobs, queued, running, completed, failed, cancelled]
      properties:
        batch: {type: string}
        jobs: {type: integer}
        queued: {type: integer}
        running: {type: integer}
        completed: {type: integer}
        failed: {type: integer}
        cancelled: {type: integer}
        deleted: {type: integer}
        purged: {type: integer}
        failures: {type: object, additionalProperties: {type: integer}}
        secondsLeft: {type: [integer, "null"]}
    BatchRetry:
      type: object
      required: [sent, invalid, exhausted, expired]
      properties: {sent: {type: integer}, invalid: {type: integer}, exhausted: {type: integer}, expired: {type: integer}}
    ModelList:
      type: object
      required: [models]
      properties:
        models:
          type: array
          items:
            type: object
            required: [name, sources, licence]
            properties: {name: {type: string}, licence: {type: string}, sources: {type: [array, "null"], items: {type: string}, description: Null until a worker has loaded a model whose sources are not published}}
    RecentJob:
      type: object
      required: [id, retry, name, time, status, formats]
      properties: {id: {type: string}, retry: {type: integer}, name: {type: string}, tags: {type: string}, time: {type: string}, status: {$ref: "#/components/schemas/JobStatus"}, fraction: {type: number}, formats: {type: array, items: {type: string}}, warnings: {type: array, items: {type: string}}, error: {$ref: "#/components/schemas/JobError"}}
    RecentList:
      type: object
      required: [entries]
      properties:
        entries:
          type: array
          items:
            description: Either a job, or a batch with its time and jobs
            type: object
            properties: {job: {$ref: "#/components/schemas/RecentJob"}, batch: {$ref: "#/components/schemas/Batch"}, time: {type: string}, jobs: {type: array, items: {$ref: "#/components/schemas/RecentJob"}}}
    Key:
      type: object
      required: [id, tenant]
      properties: {id: {type: [string, "null"], description: Null on the local stack}, tenant: {type: [string, "null"]}}
