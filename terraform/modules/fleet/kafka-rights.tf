# What each role may do on brokers that ask IAM.
locals {
  kafka_uses = {
    worker = {
      read   = ["requests*", "cancellations", "receipts", "tenants.*", "dispatch"]
      write  = ["requests*", "events", "progress", "dead-letters", "receipts", "deletions", "tenants.*", "dispatch"] # A job returns to the queue by being sent again.
      create = ["*"]
      grow   = ["requests*"]
      join   = ["audit*", "dispatch"]
      lead   = ["workers*", "consumers*"]
    }
    scaler = {
      # It audits the requests as workers do, and it turns S3's notifications into requests or dead letters.
      read  = ["requests*", "events", "receipts", "tenants.*", "dispatch"]
      write = concat(["requests*", "receipts"], flatten([for _ in local.notified : ["dead-letters", "tenants.*"]]))
      # A fleet of no workers has to be able to take its first job.
      create = ["*"]
      join   = ["audit*"]
      grow   = ["requests*"]
      watch  = ["workers*", "consumers*"]
    }
    producer = {
      read  = ["events", "progress"]
      write = ["requests*", "cancellations", "tenants.*"]
    }
    api = {
      read  = ["events", "progress", "requests*", "cancellations", "deletions", "tenants.*"]
      write = ["requests*", "cancellations", "deletions", "tenants.*"]
      join  = ["webhooks"]
    }
    consumer = {
      read = ["events", "progress", "dead-letters", "deletions"]
      join = ["readers*"]
    }
    operator = {
      # status and retry look for jobs that have no outcome yet, and ask how far the workers' groups have read.
      read  = ["events", "progress", "dead-letters", "requests*", "cancellations", "receipts", "deletions", "tenants.*", "dispatch"]
      write = ["requests*", "cancellations", "deletions", "tenants.*"]
      watch = ["workers*", "consumers*"]

      create         = ["tenants.*", "dispatch"] # For 'tenants add'
      inspect_topics = ["*"]
      inspect_groups = ["*"]
    }
  }

  kafka_grants = {
    read   = { on = "topic", actions = ["DescribeTopic", "ReadData"] }
    write  = { on = "topic", actions = ["DescribeTopic", "WriteData"] }
    create = { on = "topic", actions = ["DescribeTopic", "CreateTopic", "DescribeTopicDynamicConfiguration", "AlterTopicDynamicConfiguration"] }
    grow   = { on = "topic", actions = ["DescribeTopic", "AlterTopic"] }
    join   = { on = "group", actions = ["DescribeGroup", "AlterGroup"] }
    watch  = { on = "group", actions = ["DescribeGroup"] }
    # Workers also set their groups' settings, for which AWS documents no action of its own.
    lead = { on = "group", actions = ["Describe*", "Alter*"] }

    inspect_topics = { on = "topic", actions = ["DescribeTopic", "DescribeTopicDynamicConfiguration"] }
    inspect_groups = { on = "group", actions = ["Describe*"] }
  }

  kafka_cluster_actions = {
    worker   = ["Connect", "WriteDataIdempotently", "DescribeClusterDynamicConfiguration"]
    scaler   = ["Connect", "WriteDataIdempotently", "DescribeClusterDynamicConfiguration"]
    producer = ["Connect", "WriteDataIdempotently"]
    api      = ["Connect", "WriteDataIdempotently"]
    consumer = ["Connect"]
    operator = ["Connect", "WriteDataIdempotently", "DescribeClusterDynamicConfiguration"]
  }

  kafka_rights = {
    for role, uses in local.kafka_uses : role => concat(
      [{
        Effect   = "Allow"
        Action   = formatlist("kafka-cluster:%s", local.kafka_cluster_actions[role])
        Resource = [local.msk_arn]
      }],
      [for use, names in uses : {
        Effect = "Allow"
        Action = formatlist("kafka-cluster:%s", local.kafka_grants[use].actions)
        Resource = [
          for name in names :
          "${replace(local.msk_arn, ":cluster/", ":${local.kafka_grants[use].on}/")}/${var.topic_prefix}.${name}"
        ]
      }],
    ) if local.kafka_by_iam && (role != "api" || var.api != null)
  }
}
