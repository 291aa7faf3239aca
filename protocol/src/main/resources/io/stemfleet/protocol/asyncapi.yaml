asyncapi: 3.0.0
info:
  title: stemfleet
  version: "1"
  description: A fleet that splits music into stems. Operations are named from the fleet's side.
  license: {name: Apache-2.0}
defaultContentType: application/json

servers:
  local: {host: "localhost:9092", protocol: kafka, description: What `stemfleet local` starts}

channels:
  requests:
    address: "{prefix}.requests"
    description: Jobs. A large fleet has more such topics, ending in .1, .2 and so on.
    parameters: &prefix {prefix: {default: stemfleet, description: The fleet's topic prefix}}
    messages: {request: {$ref: "#/components/messages/request"}}
  bulkRequests:
    address: "{prefix}.requests.bulk"
    description: Jobs that can wait.
    parameters: *prefix
    messages: {request: {$ref: "#/components/messages/request"}}
  tenantRequests:
    address: "{prefix}.tenants.{tenant}"
    description: The jobs of one tenant.
    parameters: &tenant
      prefix: {default: stemfleet, description: The fleet's topic prefix}
      tenant: {description: The tenant's name}
    messages: {request: {$ref: "#/components/messages/request"}}
  tenantBulkRequests:
    address: "{prefix}.tenants.{tenant}.bulk"
    description: The jobs of one tenant that can wait.
    parameters: *tenant
    messages: {request: {$ref: "#/components/messages/request"}}
  cancellations:
    address: "{prefix}.cancellations"
    parameters: *prefix
    messages: {cancellation: {$ref: "#/components/messages/cancellation"}}
  events:
    address: "{prefix}.events"
    description: One outcome for each id and retry. It may come more than once, with the same ce_id.
    parameters: *prefix
    messages: {outcome: {$ref: "#/components/messages/outcome"}}
  progress:
    address: "{prefix}.progress"
    description: These are not sure to arrive.
    parameters: *prefix
    messages: {progress: {$ref: "#/components/messages/progress"}}
  deletions:
    address: "{prefix}.deletions"
    description: One message for each job whose files are gone. It may come more than once, with the same ce_id.
    parameters: *prefix
    messages: {deletion: {$ref: "#/components/messages/deletion"}}
  deadLetters:
    address: "{prefix}.dead-letters"
    parameters: *prefix
    messages: {deadLetter: {$ref: "#/components/messages/deadLetter"}}

operations:
  takeRequest: {action: receive, channel: {$ref: "#/channels/requests"}}
  takeBulkRequest: {action: receive, channel: {$ref: "#/channels/bulkRequests"}}
  takeTenantRequest: {action: receive, channel: {$ref: "#/channels/tenantRequests"}}
  takeTenantBulkRequest: {action: receive, channel: {$ref: "#/channels/tenantBulkRequests"}}
  takeCancellation: {action: receive, channel: {$ref: "#/channels/cancellations"}}
  announceOutcome: {action: send, channel: {$ref: "#/channels/events"}}
  reportProgress: {action: send, channel: {$ref: "#/channels/progress"}}
  announceDeletion: {action: send, channel: {$ref: "#/channels/deletions"}}
  keepDeadLetter: {action: send, channel: {$ref: "#/channels/deadLetters"}}

components:
  messages:
    request:
      summary: It needs no key and no header, and may be the data of a CloudEvent.
      payload:
        schemaFormat: &draft7 application/schema+json;version=draft-07
        schema: {$ref: request.schema.json}
    cancellation:
      payload: {schemaFormat: *draft7, schema: {$ref: cancellation.schema.json}}
    outcome:
      summary: A CloudEvent in binary mode, keyed by the job's id.
      correlationId: {location: "$message.payload#/id"}
      headers:
        type: object
        required: &required [ce_specversion, ce_id, ce_source, ce_type, ce_subject]
        properties:
          ce_specversion: {const: "1.0"}
          ce_tenant: {type: string, description: "The job's tenant, if it has one"}
          ce_batch: {type: string, description: "The batch of the request, if it had one"}
          ce_time: {type: string, description: "When the outcome was stored"}
          stemfleet-replay-of: {type: string, description: "For counting batches: on a replay, the batch that ran the job"}
          stemfleet-origin: {type: string, description: "For counting batches: the position of the request"}
          stemfleet-latest-run: {type: string, description: "For counting batches: the job's latest run, on the replay of an earlier one"}
          ce_type:
            enum: [io.stemfleet.separation.completed, io.stemfleet.separation.failed, io.stemfleet.separation.cancelled]
      payload: {schemaFormat: *draft7, schema: {$ref: event.schema.json}}
    progress:
      summary: A CloudEvent in binary mode, keyed by the job's id.
      correlationId: {location: "$message.payload#/id"}
      headers:
        type: object
        required: *required
        properties:
          ce_specversion: {const: "1.0"}
          ce_tenant: {type: string, description: "The job's tenant, if it has one"}
          ce_batch: {type: string, description: "The batch of the request, if it had one"}
          ce_type: {enum: [io.stemfleet.separation.started, io.stemfleet.separation.progress]}
      payload: {schemaFormat: *draft7, schema: {$ref: event.schema.json}}
    deletion:
      summary: A CloudEvent in binary mode, keyed by the job's id.
      correlationId: {location: "$message.payload#/id"}
      headers:
        type: object
        required: *required
        properties:
          ce_specversion: {const: "1.0"}
          ce_tenant: {type: string, description: "The job's tenant, if it has one"}
          ce_type: {enum: [io.stemfleet.separation.purged, io.stemfleet.separation.deleted]}
      payload: {schemaFormat: *draft7, schema: {$ref: deletion.schema.json}}
    deadLetter:
      summary: The first 900 KiB of a request or notification that was rejected.
      contentType: application/octet-stream
      headers:
        type: object
        required: [stemfleet-id, stemfleet-error-code, stemfleet-error-message]
