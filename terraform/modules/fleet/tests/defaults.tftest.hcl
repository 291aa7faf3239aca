# What the fleet must not leave to the defaults of AWS, and what its commands need there.
mock_provider "aws" {
  source = "./tests/aws"
}

variables {
  model     = "starter"
  image_tag = "1"
  inputs    = [{ url = "s3://catalogue/masters" }]
}

run "no_line_of_a_tasks_output_is_dropped" {
  assert {
    condition = alltrue([
      for task in aws_ecs_task_definition.tasks :
      lookup(jsondecode(task.container_definitions)[0].logConfiguration.options, "mode", "") == "blocking"
    ])
    error_message = "ECS's default mode drops lines when its buffer is full."
  }
}

run "the_operator_may_read_a_list_in_the_fleets_bucket_and_among_the_inputs" {
  assert {
    condition = flatten([
      for statement in jsondecode(aws_iam_role_policy.fleet["operator"].policy).Statement :
      statement.Resource if statement.Effect == "Allow" && contains(statement.Action, "s3:GetObject")
    ]) == ["arn:aws:s3:::stemfleet-111111111111-eu-west-1/*", "arn:aws:s3:::catalogue/masters/*"]
    error_message = "submit --list cannot read its list."
  }
}

run "doctor_may_read_the_settings_of_the_bucket_and_the_brokers" {
  assert {
    condition = alltrue([
      for pair in setproduct(["worker", "operator"], ["GetLifecycleConfiguration", "GetReplicationConfiguration", "GetBucketObjectLockConfiguration"]) :
      flatten([
        for statement in jsondecode(aws_iam_role_policy.fleet[pair[0]].policy).Statement :
        statement.Resource if contains(statement.Action, "s3:${pair[1]}")
      ]) == ["arn:aws:s3:::stemfleet-111111111111-eu-west-1"]
    ])
    error_message = "doctor cannot read the bucket's settings."
  }

  assert {
    condition = alltrue([
      for pair in setproduct(["worker", "operator"], ["DescribeTopicDynamicConfiguration", "DescribeClusterDynamicConfiguration", "Describe*"]) :
      strcontains(aws_iam_role_policy.kafka[pair[0]].policy, "\"kafka-cluster:${pair[1]}\"")
    ])
    error_message = "doctor cannot read the settings of the topics, brokers and groups."
  }

  assert {
    condition = flatten([
      for statement in jsondecode(aws_iam_role_policy.kafka["operator"].policy).Statement :
      [for arn in statement.Resource : split("/stemfleet.", arn)[1]] if can(regex("Alter|Create|Delete", join(" ", statement.Action)))
    ]) == ["tenants.*", "dispatch"]
    error_message = "The operator's commands may change other topics than those that 'tenants add' creates."
  }

  assert {
    condition = [
      for statement in jsondecode(aws_iam_role.fleet["worker"].assume_role_policy).Statement :
      try(statement.Condition.StringEquals["aws:SourceAccount"], "any") if statement.Principal.Service == "ecs-tasks.amazonaws.com"
    ] == ["111111111111"] && can(output.scripts.worker_role)
    error_message = "terraform/run cannot give doctor the workers' role, or another account's tasks can take it."
  }
}

run "a_client_with_pod_identity_keeps_one_session_name" {
  assert {
    condition = [
      for name, role in aws_iam_role.fleet : name if strcontains(role.assume_role_policy, "sts:TagSession")
    ] == ["consumer", "producer"]
    error_message = "Pod Identity passes its session's tags on to the next role, which only the clients' roles must allow."
  }

  assert {
    condition     = output.client_jaas_configs.producer == "software.amazon.msk.auth.iam.IAMLoginModule required awsRoleArn=\"arn:aws:iam::111111111111:role/fleet\" awsRoleSessionName=\"stemfleet-producer\" awsStsRegion=\"eu-west-1\";"
    error_message = "MSK would refuse to authenticate the client again."
  }
}

run "the_operators_msk_has_the_same_limit_on_connections" {
  command = plan
  variables {
    existing_kafka = { bootstrap_servers = "one.example:9098", msk_cluster_arn = "arn:aws:kafka:eu-west-1:111111111111:cluster/theirs/id" }
  }
  assert {
    condition     = lookup(local.settings, "STEMFLEET_AUTOSCALE_BROKER_CONNECTIONS", "") == "2700"
    error_message = "The fleet may open more connections than a broker with IAM takes."
  }
}

run "brokers_without_iam_have_no_such_limit" {
  command = plan
  variables {
    existing_kafka = { bootstrap_servers = "one.example:9092" }
  }
  assert {
    condition     = !contains(keys(local.settings), "STEMFLEET_AUTOSCALE_BROKER_CONNECTIONS") && length(output.client_jaas_configs) == 0
    error_message = "The fleet treats them as MSK."
  }
}
