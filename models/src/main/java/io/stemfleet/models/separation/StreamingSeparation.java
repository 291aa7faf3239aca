package io.stemfleet.models.separation;

import io.stemfleet.models.ModelException;
import io.stemfleet.models.engine.Device;
import io.stemfleet.models.engine.ProgramKey;
import io.stemfleet.models.graph.FastPath;
import io.stemfleet.models.graph.ProgramOptions;
import io.stemfleet.models.separation.MemberPass.Chunk;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.Set;
import java.util.function.DoubleConsumer;

/**
 * Moves one window along a track, with every bag member and shift advancing together, so that memory does not grow with
 * its length. The device is kept a batch ahead of the overlap-add.
 */
public final class StreamingSeparation {
    private static final Comparator<Chunk> TRACK_ORDER = Comparator.comparingLong(Chunk::start)
            .thenComparingInt(chunk -> chunk.pass().member());

    /** {@code order} is the chunk's place among all that were taken from the track, which batches mix up. */
    private record Started(long order, Chunk chunk, TrackWindow.RunningChunk run) {}

    private final TrackPlan work;
    private final Execution execution;
    private final TrackWindow window;
    private final Queue<Chunk> upcoming = new PriorityQueue<>(TRACK_ORDER);
    private final Queue<Started> running = new PriorityQueue<>(Comparator.comparingLong(Started::order));
    private long submitted;

    private StreamingSeparation(TrackPlan work, Execution execution, TrackWindow window) {
        this.work = work;
        this.execution = execution;
        this.window = window;
    }

    /**
     * Separates a track at the model's rate, with the model's channels or one.
     *
     * @param progress receives the fraction done after each chunk, and may throw to stop the work
     */
    public static void run(
            SeparationPlan plan,
            Track track,
            Device device,
            Device.Priority priority,
            SourceSink sink,
            DoubleConsumer progress) {
        run(plan, track, device, priority, temporaryFolder(), sink, progress);
    }

    /** Does the same, and keeps the results of a chain's steps in the given folder meanwhile. */
    public static void run(
            SeparationPlan plan,
            Track track,
            Device device,
            Device.Priority priority,
            Path scratch,
            SourceSink sink,
            DoubleConsumer progress) {
        if (track.frames() == 0) {
            throw SeparationOptions.invalid("the input has no samples");
        }
        if (track.channels() != 1 && track.channels() != plan.model().channels()) {
            throw SeparationOptions.invalid("'%s' takes mono or %d channels, not %d"
                    .formatted(plan.model().name(), plan.model().channels(), track.channels()));
        }
        run(
                plan,
                track,
                Execution.of(plan.model(), device, plan.options().precision(), priority),
                scratch,
                sink,
                progress);
    }

    static Path temporaryFolder() {
        return Path.of(System.getProperty("java.io.tmpdir"));
    }

    static void run(
            SeparationPlan plan,
            Track track,
            Execution execution,
            Path scratch,
            SourceSink sink,
            DoubleConsumer progress) {
        if (!plan.steps().isEmpty()) {
            ChainSeparation.run(plan, track, execution, scratch, sink, progress);
            return;
        }
        TrackPlan work = TrackPlan.of(plan, track);
        ProgramOptions options = execution.options();
        try (TrackWindow window = options.has(FastPath.TRACK_ON_DEVICE)
                ? new WindowOnDevice(
                        work, execution.device(), execution.priority(), options.has(FastPath.PINNED_BUFFERS), sink)
                : new WindowOnHost(work, execution.device(), execution.priority(), sink)) {
            StreamingSeparation separation = new StreamingSeparation(work, execution, window);
            try {
                separation.stream(progress);
            } finally {
                separation.running.forEach(abandoned -> abandoned.run().close());
            }
        }
    }

    private void stream(DoubleConsumer progress) {
        work.passes().forEach(pass -> upcoming.add(new Chunk(pass, 0)));
        long total = totalChunks();
        int members = (int)
                work.passes().stream().mapToInt(MemberPass::member).distinct().count();
        int lanes = execution.device().lanes();
        // A batch for each lane is running when the next batch of each member is sent. Batches shrink until all of that
        // fits.
        int limit = window.maxRunningChunks();
        int batchSize =
                Math.max(1, Math.min(execution.device().batchSize(), (limit - 1 + members) / (lanes + members)));
        int ahead = Math.min(lanes * batchSize, limit - 1);
        for (long done = 1; done <= total; done++) {
            while (!upcoming.isEmpty() && running.size() <= ahead) {
                submit(1 + (batchSize - 1) * members);
            }
            addToSums(running.remove());
            progress.accept((double) done / total);
        }
        window.finishUpTo(work.track().frames());
    }

    private long totalChunks() {
        return work.passes().stream().mapToLong(MemberPass::chunks).sum();
    }

    /** Sends the next chunks to the device, in one batch for each member and length. */
    private void submit(int count) {
        Map<List<Integer>, Map<Long, Chunk>> batches = new LinkedHashMap<>();
        for (int taken = 0; taken < count && !upcoming.isEmpty(); taken++) {
            Chunk chunk = upcoming.remove();
            chunk.next().ifPresent(upcoming::add);
            batches.computeIfAbsent(List.of(chunk.pass().member(), chunk.view().frames()), key -> new LinkedHashMap<>())
                    .put(submitted++, chunk);
        }
        // The thread count can change the rounding, so this choice must depend neither on other jobs nor on which of a
        // bag's members run.
        boolean usesAllThreads = upcoming.isEmpty()
                && work.plan().model().members().size() == 1
                && totalChunks() % execution.device().lanes() == 1;
        for (Map<Long, Chunk> batch : batches.values()) {
            Iterator<TrackWindow.RunningChunk> runs = start(
                            List.copyOf(batch.values()), execution.options(), usesAllThreads)
                    .iterator();
            batch.forEach((order, chunk) -> running.add(new Started(order, chunk, runs.next())));
        }
    }

    private List<TrackWindow.RunningChunk> start(List<Chunk> chunks, ProgramOptions options, boolean usesAllThreads) {
        Chunk first = chunks.get(0);
        MemberPlan member = work.plan().member(first.pass().member());
        ProgramKey program = new ProgramKey(
                member.network(),
                // cuDNN's trials do not pay for a shorter last chunk, whose length may never come again.
                first.hasUsualInput() ? options : options.without(FastPath.CONVOLUTION_TRIALS),
                work.plan().options().seed(),
                first.view().frames(),
                options.has(FastPath.INT8_LAYERS)
                        ? Int8Selection.of(member.member(), execution.device()).layers()
                        : Set.of());
        return window.start(chunks, program, usesAllThreads);
    }

    private void addToSums(Started started) {
        if (addIfFinite(started.run())) {
            return;
        }
        Optional<ProgramOptions> safer = execution.afterOverflow().get();
        if (safer.isEmpty()
                || !addIfFinite(
                        start(List.of(started.chunk()), safer.get(), false).get(0))) {
            throw new ModelException(
                    ModelException.Reason.OUTPUT_NOT_FINITE,
                    "the model '%s' made samples that are not finite (NaN or infinity) from finite input, after frame %d"
                            .formatted(
                                    work.plan().model().name(),
                                    Math.max(0, started.chunk().start())));
        }
    }

    private static boolean addIfFinite(TrackWindow.RunningChunk chunk) {
        try (chunk) {
            boolean finite = chunk.isFinite();
            if (finite) {
                chunk.add();
            }
            return finite;
        }
    }
}
