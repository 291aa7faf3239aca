# What `deploy/check containers` lays over the Compose file, to stay clear of a fleet that the user runs from it.
name: stemfleet-check

services:
  kafka: &server
    pull_policy: ${PULL_POLICY}
    environment:
      AWS_EC2_METADATA_DISABLED: "true"

  s3: *server

  worker:
    # The check builds it first, under a name of its own.
    image: localhost/stemfleet-check:cpu
    pull_policy: never
    build: !reset null
    environment:
      STEMFLEET_GRACE:

  api:
    image: localhost/stemfleet-check:cpu
