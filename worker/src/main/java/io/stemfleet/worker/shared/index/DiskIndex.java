package io.stemfleet.worker.shared.index;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.models.checkpoint.Sha256;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.security.MessageDigest;

/**
 * A map from text to a number that moves to a scratch file when it outgrows a fixed amount of memory. It is a hash table with
 * linear probing. It keeps 80 bits of each key's SHA-256 in place of the key, which makes a collision impossible in practice.
 */
public final class DiskIndex implements AutoCloseable {

    public static final long ABSENT = -1;

    /** An entry's second long has the rest of the hash, and below it the value plus 1, so that an empty entry reads as absent. */
    private static final long VALUE_MASK = (1L << 48) - 1;

    private static final int FIRST_CAPACITY = 1 << 13;
    private static final int GROWTH = 4;
    private static final double MAX_LOAD = 0.75;

    private record Place(long index, long value) {}

    private final ScratchSpace.ScratchFolder folder;
    private final long memoryBytes;
    private final MessageDigest sha256 = Sha256.newDigest();
    private EntryTable table = EntryTable.InMemory.of(FIRST_CAPACITY);
    private long size;

    /** Creates an index that leaves memory at its first few thousand entries. */
    public DiskIndex(ScratchSpace space) {
        this(space, 0);
    }

    /** A table of 32 MiB holds one and a half million entries. */
    public DiskIndex(ScratchSpace space, long memoryBytes) {
        this.folder = space.open();
        this.memoryBytes = memoryBytes;
    }

    public synchronized boolean isEmpty() {
        return size == 0;
    }

    /** Returns the key's value, or {@link #ABSENT}. */
    public synchronized long get(String key) {
        return isEmpty()
                ? ABSENT
                : UncheckedIo.get(() -> find(table, entryOf(key, ABSENT)).value());
    }

    /**
     * Stores a value of 0 or more, unless the key has a higher one. Values beyond 48 bits all count as the highest. Returns what the
     * key had before, or {@link #ABSENT}.
     */
    @CanIgnoreReturnValue
    public long raise(String key, long value) {
        return write(key, value, /* onlyIfHigher= */ true);
    }

    /** As {@link #raise}, but it replaces a higher value too. */
    @CanIgnoreReturnValue
    public long put(String key, long value) {
        return write(key, value, /* onlyIfHigher= */ false);
    }

    private synchronized long write(String key, long value, boolean onlyIfHigher) {
        return UncheckedIo.get(() -> {
            if (size >= MAX_LOAD * table.capacity()) {
                grow();
            }
            EntryTable.Entry entry = entryOf(key, Math.min(value, VALUE_MASK - 1));
            Place place = find(table, entry);
            if (value > place.value() || !onlyIfHigher) {
                table.write(place.index(), entry);
                size += place.value() == ABSENT ? 1 : 0;
            }
            return place.value();
        });
    }

    @Override
    public synchronized void close() {
        UncheckedIo.run(table::close);
        folder.close();
    }

    /** If the disk fills up meanwhile, the old table stays as it was. */
    private void grow() throws IOException {
        long capacity = GROWTH * table.capacity();
        EntryTable larger = capacity * EntryTable.ENTRY_BYTES <= memoryBytes
                ? EntryTable.InMemory.of(capacity)
                : EntryTable.InFile.of(capacity, Files.createDirectories(folder.folder()));
        try {
            for (long index = 0; index < table.capacity(); index++) {
                EntryTable.Entry entry = table.read(index);
                if (valueOf(entry) != ABSENT) {
                    larger.write(find(larger, entry).index(), entry);
                }
            }
        } catch (IOException e) {
            larger.close();
            throw e;
        }
        table.close();
        table = larger;
    }

    /** Finds the entry that has the key, or else the empty entry where it belongs. */
    private static Place find(EntryTable table, EntryTable.Entry key) throws IOException {
        for (long index = Math.floorMod(key.first(), table.capacity()); ; index = (index + 1) % table.capacity()) {
            EntryTable.Entry entry = table.read(index);
            boolean hasKey = entry.first() == key.first() && ((entry.second() ^ key.second()) & ~VALUE_MASK) == 0;
            if (hasKey || valueOf(entry) == ABSENT) {
                return new Place(index, valueOf(entry));
            }
        }
    }

    private EntryTable.Entry entryOf(String key, long value) {
        ByteBuffer hash = ByteBuffer.wrap(sha256.digest(key.getBytes(UTF_8)));
        return new EntryTable.Entry(hash.getLong(), (hash.getLong() & ~VALUE_MASK) | (value + 1));
    }

    private static long valueOf(EntryTable.Entry entry) {
        return (entry.second() & VALUE_MASK) - 1;
    }
}
