package io.stemfleet.worker.shared.config;

import io.smallrye.config.DotEnvConfigSourceProvider;
import io.smallrye.config.PropertiesConfigSource;
import io.smallrye.config.SmallRyeConfig;
import io.smallrye.config.SmallRyeConfigBuilder;
import io.stemfleet.common.Text;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.protocol.Lane;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;

/**
 * Loads and validates the settings without starting Quarkus, which would cost every command a second. Beans never use this class.
 * A command hands each object the groups that it needs, as Quarkus does for beans.
 */
public final class Settings {
    private static final int FILE_ORDINAL = 260;
    private static final int FLAG_ORDINAL = 500;

    private final List<SettingDefinition> definitions = SettingDefinition.all();
    private final SmallRyeConfig typed;
    private final Map<String, String> resolved = new HashMap<>();
    private final Map<Class<?>, Object> groups = new ConcurrentHashMap<>();

    private Settings(SmallRyeConfigBuilder sources, Map<String, String> flags) {
        this.typed = sources.withSources(new PropertiesConfigSource(flags, "flags", FLAG_ORDINAL))
                .addDefaultInterceptors()
                .withProfile("prod")
                .build();
        for (SettingDefinition setting : definitions) {
            String key = Collections.max(setting.keys(), Comparator.comparing(this::rankOfSource));
            Optional<String> value = find(key);
            value.ifPresent(text -> setting.validate(key, text));
            resolved.put(setting.key(), value.orElse(setting.defaultValue()));
        }
        typedNames()
                .filter(name -> name.startsWith(KafkaClientConfig.PREFIX))
                .forEach(name -> resolved.put(name, find(name).orElse("")));
    }

    /** Reads the command's flags, system properties, the environment, {@code .env} and the file. The first of these wins. */
    public static Settings load(Map<String, String> flags) {
        SmallRyeConfigBuilder sources =
                new SmallRyeConfigBuilder().addSystemSources().withSources(new DotEnvConfigSourceProvider());
        if (Files.isRegularFile(PropertiesFile.PATH)) {
            Map<String, String> file =
                    PropertiesFile.parse(UncheckedIo.get(() -> Files.readAllBytes(PropertiesFile.PATH)));
            sources.withSources(new PropertiesConfigSource(file, PropertiesFile.PATH.toString(), FILE_ORDINAL));
        }
        return new Settings(sources, flags);
    }

    /** Reads the given values and nothing else. */
    public static Settings of(Map<String, String> values) {
        return new Settings(new SmallRyeConfigBuilder(), values);
    }

    public StorageConfig storage() {
        return group(StorageConfig.class);
    }

    public StemStorageConfig stemStorage() {
        return group(StemStorageConfig.class);
    }

    public QueueConfig queue() {
        return group(QueueConfig.class);
    }

    public WorkerConfig worker() {
        return group(WorkerConfig.class);
    }

    public RetryConfig retry() {
        return group(RetryConfig.class);
    }

    public NotificationsConfig notifications() {
        return group(NotificationsConfig.class);
    }

    public AutoscaleConfig autoscale() {
        return group(AutoscaleConfig.class);
    }

    public ApiConfig api() {
        return group(ApiConfig.class);
    }

    public ModelsConfig models() {
        return group(ModelsConfig.class);
    }

    public DeviceConfig device() {
        return group(DeviceConfig.class);
    }

    public HostConfig host() {
        return group(HostConfig.class);
    }

    public LimitsConfig limits() {
        return group(LimitsConfig.class);
    }

    public KafkaClientConfig kafka() {
        return new KafkaClientConfig(resolvedConfig().build());
    }

    /** The shard counts that the user has set, as opposed to those that are at their default. */
    public Map<Lane, Integer> chosenShards() {
        return Arrays.stream(Lane.values())
                .filter(lane -> find(lane == Lane.BULK ? "stemfleet.bulk-shards" : "stemfleet.shards")
                        .isPresent())
                .collect(Collectors.toMap(lane -> lane, queue()::shardsOf));
    }

    /** What the user gave for any property, without the spaces and quotes that files and shells leave around a value. */
    public Optional<String> find(String key) {
        return Optional.ofNullable(typed.getConfigValue(key).getValue())
                .map(text -> Text.trim(text).replaceFirst("(?s)^([\"'])(.*)\\1$", "$2"))
                .filter(text -> !text.isEmpty());
    }

    /** Every setting's value, trimmed and with defaults filled in. An empty value means that it is not set. */
    public Map<String, String> resolved() {
        return Map.copyOf(resolved);
    }

    /** Points out mistyped names. They cannot be errors: Kubernetes sets STEMFLEET_PORT for a service called stemfleet. */
    public List<String> warnings() {
        List<String> known = definitions.stream()
                .flatMap(setting -> setting.keys().stream())
                .map(SettingDefinition::variableOf)
                .toList();
        return typedNames()
                .map(SettingDefinition::variableOf)
                .filter(name -> name.startsWith("STEMFLEET_")
                        && !known.contains(name)
                        && !name.matches(".*_(PORT|SERVICE)(_.*)?"))
                .distinct()
                .map(name -> "%s is no setting and has no effect; the nearest is %s"
                        .formatted(name, Text.nearest(name, known)))
                .toList();
    }

    private int rankOfSource(String key) {
        return find(key).isPresent() ? typed.getConfigValue(key).getConfigSourceOrdinal() : -1;
    }

    /** A group is built on first use, as most commands need only a few. */
    private <T> T group(Class<T> type) {
        return type.cast(groups.computeIfAbsent(
                type,
                missing -> resolvedConfig()
                        .withMapping(type)
                        .withValidateUnknown(false)
                        .build()
                        .getConfigMapping(type)));
    }

    private SmallRyeConfigBuilder resolvedConfig() {
        return new SmallRyeConfigBuilder().withSources(new PropertiesConfigSource(resolved, "resolved", FLAG_ORDINAL));
    }

    private Stream<String> typedNames() {
        return StreamSupport.stream(typed.getPropertyNames().spliterator(), false);
    }
}
