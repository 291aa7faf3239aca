# A role for each tenant that sends its own jobs. It reaches no other tenant's topics or files.
variable "tenants" {
  description = "For each tenant: its places, in the form of inputs, and the ARNs of those who may assume its own role. This only grants permissions; add the tenant with 'terraform/run tenants add'."
  type = map(object({
    inputs  = optional(list(object({ url = string, kms_key_arn = optional(string) })), [])
    outputs = optional(list(object({ url = string, kms_key_arn = optional(string) })), [])
    clients = optional(list(string), [])
  }))
  default  = {}
  nullable = false

  validation {
    condition     = length(var.tenants) <= 256 && alltrue([for name in keys(var.tenants) : can(regex("^[a-z0-9-]{1,32}$", name))])
    error_message = "A fleet has at most 256 tenants, and each name has 1 to 32 of a-z, 0-9 and -."
  }

  validation {
    condition = alltrue([
      for place in flatten([for tenant in values(var.tenants) : [tenant.inputs, tenant.outputs]]) :
      can(regex(local.place_pattern, place.url)) && (place.kms_key_arn == null || can(regex(local.key_pattern, place.kms_key_arn)))
    ])
    error_message = "Each url of a tenant ${local.place_rule}, and each kms_key_arn ${local.key_rule}."
  }

  validation {
    condition = alltrue([
      for arn in flatten(values(var.tenants)[*].clients) : can(regex("^arn:aws[a-z-]*:iam::[0-9]{12}:(root|(role|user)/[^*]+)$", arn))
    ])
    error_message = "A tenant's clients are the ARNs of IAM roles, users and accounts, without wildcards."
  }
}

locals {
  tenant_clients = { for name, tenant in var.tenants : name => tenant.clients if length(tenant.clients) > 0 }

  tenant_rights = {
    for name in keys(local.tenant_clients) : name => concat(
      [
        { Effect = "Allow", Action = ["s3:PutObject", "s3:AbortMultipartUpload"], Resource = ["${local.bucket_arn}/tenants/${name}/inputs/*"] },
        { Effect = "Allow", Action = ["s3:GetObject"], Resource = ["${local.bucket_arn}/tenants/${name}/*"] },
        local.own_key_rights.outputs,
      ],
      [for arn in local.kafka_by_iam ? [local.msk_arn] : [] : {
        Effect   = "Allow"
        Action   = formatlist("kafka-cluster:%s", local.kafka_cluster_actions.producer)
        Resource = [arn]
      }],
      [for arn in local.kafka_by_iam ? [local.msk_arn] : [] : {
        Effect   = "Allow"
        Action   = formatlist("kafka-cluster:%s", local.kafka_grants.write.actions)
        Resource = formatlist("${replace(arn, ":cluster/", ":topic/")}/${var.topic_prefix}.tenants.${name}%s", ["", ".bulk"])
      }],
    )
  }
}

resource "aws_iam_role" "tenant" {
  for_each = local.tenant_clients

  # A role's name has at most 64 characters.
  name = "${substr("${var.name}-${local.region}-${each.key}", 0, 55)}-${substr(sha256(each.key), 0, 8)}"
  tags = var.tags

  assume_role_policy = jsonencode({
    Version   = "2012-10-17"
    Statement = [{ Effect = "Allow", Action = local.client_actions, Principal = { AWS = each.value } }]
  })
}

resource "aws_iam_role_policy" "tenant" {
  for_each = local.tenant_clients

  name   = "tenant"
  role   = aws_iam_role.tenant[each.key].name
  policy = jsonencode({ Version = "2012-10-17", Statement = local.tenant_rights[each.key] })
}

output "tenant_role_arns" {
  description = "The role of each tenant that has clients."
  value       = { for name, role in aws_iam_role.tenant : name => role.arn }
}
