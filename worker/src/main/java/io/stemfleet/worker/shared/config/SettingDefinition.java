package io.stemfleet.worker.shared.config;

import static java.util.Objects.requireNonNull;

import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithConverter;
import io.smallrye.config.WithDefault;
import io.smallrye.config.WithName;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Text;
import io.stemfleet.common.UsageException;
import java.lang.reflect.AnnotatedParameterizedType;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.time.Duration;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import org.eclipse.microprofile.config.spi.Converter;
import org.jspecify.annotations.Nullable;

/**
 * One setting, as its {@code @ConfigMapping} interface declares it.
 *
 * @param defaultValue as a user would type it, or empty if there is none
 */
public record SettingDefinition(String key, String defaultValue, Converter<?> converter, Setting declared) {
    /** Every group of settings. A new group must be added here, so that commands that do not start Quarkus have it too. */
    static final List<Class<?>> GROUPS = List.of(
            StorageConfig.class,
            StemStorageConfig.class,
            QueueConfig.class,
            WorkerConfig.class,
            RetryConfig.class,
            NotificationsConfig.class,
            AutoscaleConfig.class,
            ApiConfig.class,
            ModelsConfig.class,
            DeviceConfig.class,
            HostConfig.class,
            LimitsConfig.class);

    public static List<SettingDefinition> all() {
        return GROUPS.stream()
                .flatMap(group -> Arrays.stream(group.getMethods()))
                .filter(method -> Modifier.isAbstract(method.getModifiers()))
                .map(SettingDefinition::declaredBy)
                .sorted(Comparator.comparing(SettingDefinition::key))
                .toList();
    }

    /** A key's name as an environment variable. */
    public static String variableOf(String key) {
        return key.toUpperCase(Locale.ROOT).replaceAll("[^A-Z0-9]", "_");
    }

    /** Throws a message for users if the value is wrong. Quarkus's own would be a list of error codes and class names. */
    void validate(String typedKey, String value) {
        try {
            requireInRange(converter.convert(value));
        } catch (IllegalArgumentException e) {
            throw new UsageException(
                    "%s (%s) is %s: %s".formatted(typedKey, variableOf(typedKey), Text.quote(value), e.getMessage()),
                    e);
        }
    }

    /** The key, and then any released key that still works. */
    public List<String> keys() {
        return declared.alias().isEmpty() ? List.of(key) : List.of(key, "stemfleet." + declared.alias());
    }

    private void requireInRange(@Nullable Object value) {
        long min = declared.min();
        long max = declared.max();
        if (value instanceof Integer count) {
            Checks.require(
                    count >= min && count <= max,
                    "expected a whole number from %d to %d",
                    min,
                    Math.min(max, Integer.MAX_VALUE));
        } else if (value instanceof Long bytes) {
            Checks.require(bytes >= min && bytes <= max, "expected %d to %d bytes", min, max);
        } else if (value instanceof Duration time) {
            Checks.require(time.toMillis() >= min, "expected a time of %dms or more", min);
            Checks.require(time.toMillis() <= max, "expected a time of %dms or less", max);
        }
    }

    static SettingDefinition declaredBy(Method method) {
        String prefix =
                method.getDeclaringClass().getAnnotation(ConfigMapping.class).prefix();
        WithName name = method.getAnnotation(WithName.class);
        WithDefault defaultValue = method.getAnnotation(WithDefault.class);
        return new SettingDefinition(
                prefix + "."
                        + (name != null
                                ? name.value()
                                : ConfigMapping.NamingStrategy.KEBAB_CASE.apply(method.getName())),
                defaultValue != null ? defaultValue.value() : "",
                converterOf(method),
                requireNonNull(method.getAnnotation(Setting.class), () -> method + " needs @Setting"));
    }

    private static Converter<?> converterOf(Method method) {
        WithConverter named = method.getAnnotation(WithConverter.class);
        if (named == null && method.getAnnotatedReturnType() instanceof AnnotatedParameterizedType optional) {
            named = optional.getAnnotatedActualTypeArguments()[0].getAnnotation(WithConverter.class);
        }
        try {
            return named == null ? text -> text : named.value().getConstructor().newInstance();
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException("the converter of " + method + " needs a public constructor", e);
        }
    }
}
