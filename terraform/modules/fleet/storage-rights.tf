# What the workers may do in the operator's buckets. Where those are in another account, it has to grant the same.
locals {
  # Without the right to list, a missing object reads as a denied one.
  s3_actions = {
    inputs = {
      bucket  = ["s3:ListBucket", "s3:ListBucketVersions"]
      objects = ["s3:GetObject", "s3:GetObjectVersion"]
      key     = ["kms:Decrypt"]
    }
    outputs = {
      # With the last two, doctor checks that a purge can delete every copy of a stem.
      bucket  = ["s3:ListBucket", "s3:ListBucketVersions", "s3:ListBucketMultipartUploads", "s3:GetReplicationConfiguration", "s3:GetBucketObjectLockConfiguration"]
      objects = ["s3:GetObject", "s3:PutObject", "s3:PutObjectTagging", "s3:DeleteObject", "s3:DeleteObjectVersion", "s3:AbortMultipartUpload"]
      key     = ["kms:Decrypt", "kms:GenerateDataKey"]
    }
  }

  # The operator's commands list inputs for a backfill, and delete stems in a purge. The API signs links to them.
  place_users = [for role in concat(["worker", "operator"], keys(local.apis)) : aws_iam_role.fleet[role].arn]

  through_s3 = { StringLike = { "kms:ViaService" = "s3.*.amazonaws.com" } }

  place_rights = flatten([
    for use, places in local.places : [
      for place in places : [
        { bucket = place.bucket, statement = { Effect = "Allow", Action = local.s3_actions[use].bucket, Resource = [place.bucket_arn] } },
        { bucket = place.bucket, statement = { Effect = "Allow", Action = local.s3_actions[use].objects, Resource = [place.objects_arn] } },
      ]
    ]
  ])

  key_rights = flatten([
    for use, places in local.places : [
      for key in distinct(compact(places[*].kms_key_arn)) :
      { Effect = "Allow", Action = local.s3_actions[use].key, Resource = [key], Condition = local.through_s3 }
    ]
  ])

  own_key_rights = {
    for use, actions in local.s3_actions :
    use => { Effect = "Allow", Action = actions.key, Resource = [aws_kms_key.fleet.arn], Condition = local.through_s3 }
  }
}
