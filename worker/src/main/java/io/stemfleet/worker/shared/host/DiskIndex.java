package io.stemfleet.worker.shared.host;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.models.checkpoint.Sha256;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * A map from text to a number that lives in a scratch file, so that millions of entries take no memory. It is a hash table
 * with linear probing. It keeps 128 bits of each key's SHA-256 in place of the key, which makes a collision impossible in practice.
 */
public final class DiskIndex implements AutoCloseable {
    public static final long ABSENT = -1;

    /** Two longs of the key's hash, and one for the value plus 1, so that an empty slot reads as absent. */
    private static final int SLOT_BYTES = 3 * Long.BYTES;

    private static final int FIRST_CAPACITY = 1 << 12;
    private static final int GROWTH = 4;

    private record Slot(long high, long low, long value) {}

    private final ScratchSpace.ScratchFolder folder;
    private RandomAccessFile file;
    private long capacity = FIRST_CAPACITY;
    private long size;

    public DiskIndex(ScratchSpace space) {
        this.folder = space.open();
        this.file = UncheckedIo.get(() -> createTable(capacity));
    }

    /** Returns the key's value, or {@link #ABSENT}. */
    public synchronized long get(String key) {
        return UncheckedIo.get(() ->
                read(file, find(file, capacity, slotOf(key, ABSENT))).value());
    }

    /** Stores a value of 0 or more, unless the key has a higher one. Returns what the key had before, or {@link #ABSENT}. */
    @CanIgnoreReturnValue
    public synchronized long raise(String key, long value) {
        return UncheckedIo.get(() -> {
            if (2 * size >= capacity) {
                grow();
            }
            Slot entry = slotOf(key, value);
            long index = find(file, capacity, entry);
            long previous = read(file, index).value();
            if (value > previous) {
                write(file, index, entry);
                size += previous == ABSENT ? 1 : 0;
            }
            return previous;
        });
    }

    @Override
    public synchronized void close() {
        UncheckedIo.run(file::close);
        folder.close();
    }

    /** If the disk fills up meanwhile, the old table stays as it was. */
    private void grow() throws IOException {
        long newCapacity = GROWTH * capacity;
        RandomAccessFile larger = createTable(newCapacity);
        try {
            for (long index = 0; index < capacity; index++) {
                Slot entry = read(file, index);
                if (entry.value() != ABSENT) {
                    write(larger, find(larger, newCapacity, entry), entry);
                }
            }
        } catch (IOException e) {
            larger.close();
            throw e;
        }
        file.close();
        file = larger;
        capacity = newCapacity;
    }

    /** The file is deleted at once, so its space is freed when it is closed, however the process ends. */
    private RandomAccessFile createTable(long slots) throws IOException {
        Path path = Files.createTempFile(folder.folder(), "index", "");
        RandomAccessFile table = new RandomAccessFile(path.toFile(), "rw");
        Files.delete(path);
        table.setLength(slots * SLOT_BYTES);
        return table;
    }

    /** Returns the index of the slot that has the key, or else of the empty slot where it belongs. */
    private static long find(RandomAccessFile table, long slots, Slot key) throws IOException {
        for (long index = Math.floorMod(key.high(), slots); ; index = (index + 1) % slots) {
            Slot slot = read(table, index);
            if (slot.value() == ABSENT || (slot.high() == key.high() && slot.low() == key.low())) {
                return index;
            }
        }
    }

    private static Slot slotOf(String key, long value) {
        ByteBuffer hash = ByteBuffer.wrap(Sha256.newDigest().digest(key.getBytes(UTF_8)));
        return new Slot(hash.getLong(), hash.getLong(), value);
    }

    private static Slot read(RandomAccessFile table, long index) throws IOException {
        byte[] bytes = new byte[SLOT_BYTES];
        table.seek(index * SLOT_BYTES);
        table.readFully(bytes);
        ByteBuffer slot = ByteBuffer.wrap(bytes);
        return new Slot(slot.getLong(), slot.getLong(), slot.getLong() - 1);
    }

    private static void write(RandomAccessFile table, long index, Slot slot) throws IOException {
        table.seek(index * SLOT_BYTES);
        table.write(ByteBuffer.allocate(SLOT_BYTES)
                .putLong(slot.high())
                .putLong(slot.low())
                .putLong(slot.value() + 1)
                .array());
    }
}
