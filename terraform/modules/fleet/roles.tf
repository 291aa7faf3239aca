locals {
  this_account = ["arn:${local.partition}:iam::${local.account}:root"]
  trust_tasks = {
    Action    = "sts:AssumeRole"
    Principal = { Service = "ecs-tasks.amazonaws.com" }
    Condition = { StringEquals = { "aws:SourceAccount" = local.account } }
  }
  # EKS Pod Identity passes its session's tags on to the next role.
  client_actions = ["sts:AssumeRole", "sts:TagSession"]

  trust = merge({ for name in keys(local.apis) : name => [local.trust_tasks] }, {
    # terraform/run starts doctor as a task with the workers' role.
    worker   = [{ Action = "sts:AssumeRole", Principal = { Service = "ec2.amazonaws.com" } }, local.trust_tasks]
    scaler   = [local.trust_tasks]
    operator = [local.trust_tasks] # The other commands of terraform/run
    launcher = [local.trust_tasks] # ECS itself, as it starts a task
    producer = [{ Action = local.client_actions, Principal = { AWS = coalescelist(var.clients.producers, local.this_account) } }]
    consumer = [{ Action = local.client_actions, Principal = { AWS = coalescelist(var.clients.consumers, local.this_account) } }]
  })

  # To start a container: its image, its log and its secrets.
  container_rights = {
    for role, logs in { worker = ["workers"], launcher = keys(local.tasks) } : role => concat(
      [
        { Effect = "Allow", Action = ["ecr:GetAuthorizationToken"], Resource = ["*"] },
        {
          Effect   = "Allow"
          Action   = ["ecr:BatchGetImage", "ecr:GetDownloadUrlForLayer", "ecr:BatchCheckLayerAvailability"]
          Resource = [aws_ecr_repository.images.arn]
        },
        { Effect = "Allow", Action = ["logs:CreateLogStream", "logs:PutLogEvents"], Resource = formatlist("${local.log_groups_arn}/%s:*", logs) },
      ],
      [for arn in distinct(values(var.secrets)) : { Effect = "Allow", Action = ["secretsmanager:GetSecretValue"], Resource = [arn] }],
      # The key is whichever guards that secret.
      [for arn in distinct(values(var.secrets)) : {
        Effect    = "Allow"
        Action    = ["kms:Decrypt"]
        Resource  = ["*"]
        Condition = { StringEquals = { "kms:EncryptionContext:SecretARN" = arn } }
      }],
    )
  }

  storage_rights = concat(
    [
      { Effect = "Allow", Action = local.s3_actions.outputs.bucket, Resource = [local.bucket_arn] },
      # doctor checks that the bucket keeps the state.
      { Effect = "Allow", Action = ["s3:GetLifecycleConfiguration"], Resource = [local.bucket_arn] },
      { Effect = "Allow", Action = setunion(local.s3_actions.inputs.objects, local.s3_actions.outputs.objects), Resource = ["${local.bucket_arn}/*"] },
      { Effect = "Deny", Action = ["s3:PutObject", "s3:PutObjectTagging", "s3:DeleteObject*"], Resource = ["${local.bucket_arn}/${local.models_prefix}*"] },
      { Effect = "Deny", Action = ["s3:DeleteObject*"], Resource = ["${local.bucket_arn}/${local.state_prefix}*"] },
      local.own_key_rights.outputs,
    ],
    local.place_rights[*].statement,
    local.key_rights,
  )

  # The API signs links, and deletes stems as the operator does.
  rights = merge({ for name in keys(local.apis) : name => local.storage_rights }, {
    worker = concat(
      local.storage_rights,
      [{ Effect = "Allow", Action = ["autoscaling:CompleteLifecycleAction", "autoscaling:SetInstanceHealth"], Resource = [local.group_arn] }],
      local.container_rights.worker,
    )
    scaler = concat(local.notification_rights, [
      { Effect = "Allow", Action = ["autoscaling:DescribeAutoScalingGroups", "autoscaling:DescribeLifecycleHooks"], Resource = ["*"] },
      { Effect = "Allow", Action = ["autoscaling:SetDesiredCapacity"], Resource = [local.group_arn] },
    ])
    operator = local.storage_rights
    launcher = local.container_rights.launcher
    producer = [
      { Effect = "Allow", Action = ["s3:PutObject", "s3:AbortMultipartUpload"], Resource = ["${local.bucket_arn}/inputs/*", "${local.bucket_arn}/tenants/*/inputs/*"] },
      local.own_key_rights.outputs,
    ]
    consumer = [
      { Effect = "Allow", Action = ["s3:GetObject"], Resource = ["${local.bucket_arn}/${local.stems_prefix}*", "${local.bucket_arn}/tenants/*/${local.stems_prefix}*"] },
      local.own_key_rights.inputs,
    ]
  })
}

resource "aws_iam_role" "fleet" {
  for_each = local.trust

  name = "${var.name}-${local.region}-${each.key}"
  tags = var.tags

  assume_role_policy = jsonencode({
    Version   = "2012-10-17"
    Statement = [for statement in each.value : merge(statement, { Effect = "Allow" })]
  })
}

resource "aws_iam_role_policy" "fleet" {
  for_each = local.rights

  name   = "fleet"
  role   = aws_iam_role.fleet[each.key].name
  policy = jsonencode({ Version = "2012-10-17", Statement = each.value })
}

resource "aws_iam_role_policy" "kafka" {
  for_each = local.kafka_rights

  name   = "kafka"
  role   = aws_iam_role.fleet[each.key].name
  policy = jsonencode({ Version = "2012-10-17", Statement = each.value })
}
