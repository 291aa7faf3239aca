# The CPU seconds for one three-minute track with four stems: those of the job itself, and those of each encoding.
# terraform/modules/fleet/instance-types.tf has the same numbers.
job: 1
formats:
  wav: 0.3
  flac: 1.5
  mp3: 8
  opus: 7
  m4a: 8
  niStems: 10
