package io.stemfleet.worker.roles.jobs.processing;

import io.stemfleet.protocol.Event;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A job's files in S3, as its completed event lists them. */
record UploadedFiles(List<Event.StemFile> stems, Event.@Nullable NiStemsFile niStems) {}
