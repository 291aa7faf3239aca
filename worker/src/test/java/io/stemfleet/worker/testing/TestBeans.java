package io.stemfleet.worker.testing;

import static org.assertj.core.api.Assertions.assertThatCode;

import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.opentelemetry.api.OpenTelemetry;
import io.stemfleet.worker.roles.jobs.WorkerBeans;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.quarkus.SharedBeans;
import jakarta.enterprise.inject.Produces;
import jakarta.inject.Provider;
import jakarta.inject.Singleton;
import java.lang.reflect.Constructor;
import java.lang.reflect.Executable;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Wires the application's beans inside the test's own JVM, as Quarkus would, with some of them replaced. Quarkus itself
 * can run only one application in a JVM, and these tests need several, each with its own settings.
 */
public final class TestBeans implements AutoCloseable {
    private final Map<Class<?>, Object> beans = new HashMap<>();
    private final Deque<AutoCloseable> created = new ArrayDeque<>();

    public TestBeans(Settings settings) {
        List.of(
                        settings.storage(),
                        settings.stemStorage(),
                        settings.queue(),
                        settings.worker(),
                        settings.retry(),
                        settings.notifications(),
                        settings.autoscale(),
                        settings.api(),
                        settings.models(),
                        settings.device(),
                        settings.host(),
                        settings.limits())
                .forEach(group -> beans.put(group.getClass().getInterfaces()[0], group));
        beans.put(KafkaClientConfig.class, settings.kafka());
        beans.put(MeterRegistry.class, new SimpleMeterRegistry());
        beans.put(OpenTelemetry.class, OpenTelemetry.noop());
    }

    /** Replaces a bean. Call it before anything that needs the bean is created. */
    public <T> TestBeans with(Class<T> type, T bean) {
        beans.put(type, bean);
        return this;
    }

    public synchronized <T> T get(Class<T> type) {
        if (!beans.containsKey(type)) {
            beans.put(type, create(type));
        }
        return type.cast(beans.get(type));
    }

    /** Closes the beans that it created, the newest first. */
    @Override
    public void close() {
        for (AutoCloseable bean : created) {
            assertThatCode(bean::close).doesNotThrowAnyException();
        }
    }

    private Object create(Class<?> type) {
        Optional<Method> producer = Stream.of(SharedBeans.class, WorkerBeans.class)
                .flatMap(producers -> Stream.of(producers.getDeclaredMethods()))
                .filter(method -> method.isAnnotationPresent(Produces.class) && method.getReturnType() == type)
                .findAny();
        if (producer.isEmpty() && type.isInterface()) {
            return get(implementationOf(type));
        }
        Object bean = call(producer.isPresent() ? producer.get() : type.getDeclaredConstructors()[0]);
        if (bean instanceof AutoCloseable closeable) {
            created.push(closeable);
        }
        return bean;
    }

    private Object call(Executable factory) {
        Object[] arguments = Stream.of(factory.getGenericParameterTypes())
                .map(this::argument)
                .toArray();
        factory.setAccessible(true);
        try {
            return factory instanceof Method method
                    ? method.invoke(get(method.getDeclaringClass()), arguments)
                    : ((Constructor<?>) factory).newInstance(arguments);
        } catch (InvocationTargetException e) {
            throw e.getCause() instanceof RuntimeException cause ? cause : new IllegalStateException(e);
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException(e);
        }
    }

    private Object argument(Type type) {
        return type instanceof ParameterizedType provider
                ? (Provider<?>) () -> get((Class<?>) provider.getActualTypeArguments()[0])
                : get((Class<?>) type);
    }

    private static Class<?> implementationOf(Class<?> type) {
        return new ClassFileImporter()
                        .withImportOption(new ImportOption.DoNotIncludeTests())
                        .importPackages("io.stemfleet.worker.roles.jobs")
                        .stream()
                        .filter(candidate ->
                                candidate.isAnnotatedWith(Singleton.class) && candidate.isAssignableTo(type))
                        .findAny()
                        .orElseThrow(() -> new IllegalArgumentException("no bean implements " + type))
                        .reflect();
    }
}
