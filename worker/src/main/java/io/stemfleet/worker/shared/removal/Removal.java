package io.stemfleet.worker.shared.removal;

import static java.util.Objects.requireNonNullElse;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.shared.s3.Eraser;
import io.stemfleet.worker.shared.state.JobKey;
import java.io.UncheckedIOException;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** How far the purge or deletion of one target has come. Several threads may add to it. */
final class Removal {
    /** A batch whose every job fails for the same reason must not fill the memory, or the terminal. */
    private static final int MAX_PROBLEMS = 1000;

    private final Target target;
    private final Map<String, FoundJob> found = new TreeMap<>();
    private final Set<String> problems = new LinkedHashSet<>();
    private final Set<String> removed = new TreeSet<>();
    private final Set<String> otherJobs = new TreeSet<>();
    private final Set<String> uris = new TreeSet<>();
    private final Set<JobKey> inputsAndContents = new HashSet<>();
    private @Nullable S3Location mark;
    private int deleted;
    private long spared;
    private boolean isReplicated;

    Removal(Target target) {
        this.target = target;
    }

    Target target() {
        return target;
    }

    /** A step that fails is noted, and stops no other. */
    void attempt(Runnable step) {
        try {
            step.run();
        } catch (JobFailure | IllegalArgumentException | UncheckedIOException e) {
            addProblem(String.valueOf(e.getMessage()));
        }
    }

    synchronized void addProblem(String problem) {
        problems.add(
                problems.size() < MAX_PROBLEMS ? problem : "there are more problems than the first " + MAX_PROBLEMS);
    }

    synchronized void addFound(FoundJob job) {
        found.merge(job.id(), job, FoundJob::merge);
    }

    synchronized List<FoundJob> found() {
        return List.copyOf(found.values());
    }

    synchronized void addMark(S3Location marker) {
        mark = requireNonNullElse(mark, marker);
    }

    synchronized void addSpared() {
        spared++;
    }

    synchronized void addRemoved(String id, Eraser eraser, List<JobKey> inputAndContent) {
        removed.add(id);
        deleted += eraser.deleted();
        isReplicated |= eraser.sawReplication();
        // A batch may have millions of these.
        if (target.kind() != Target.Kind.BATCH) {
            eraser.erased().forEach(file -> uris.add(file.toString()));
            inputsAndContents.addAll(inputAndContent);
        }
    }

    synchronized Set<JobKey> inputsAndContents() {
        return Set.copyOf(inputsAndContents);
    }

    synchronized boolean hasRemoved(String id) {
        return removed.contains(id);
    }

    synchronized void addOtherJob(String id) {
        otherJobs.add(id);
    }

    synchronized RemovalReport report() {
        if (removed.isEmpty()
                && problems.isEmpty()
                && target.isLiteral()
                && !target.name().equals(target.name().strip())) {
            problems.add(
                    "no job was found, and the name begins or ends with a space or a line break, which is taken literally");
        }
        List<String> contents = inputsAndContents.stream()
                .filter(key -> key.kind() == JobKey.Kind.CONTENT)
                .map(JobKey::value)
                .sorted()
                .toList();
        return new RemovalReport(
                target.name(),
                List.copyOf(removed),
                deleted,
                mark,
                List.copyOf(problems),
                isReplicated,
                List.copyOf(uris),
                contents,
                List.copyOf(otherJobs),
                spared);
    }
}
