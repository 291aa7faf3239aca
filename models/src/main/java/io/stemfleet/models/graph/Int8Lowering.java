package io.stemfleet.models.graph;

import static java.util.Objects.requireNonNull;

import io.stemfleet.models.graph.ProducingLayer.Product;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;

/** The x86 lowering, with some layers in int8. A layer is known by the {@link ConstantKey} of its weights. */
class Int8Lowering extends OneDnnLowering {

    /** Quantizing costs time for each element, so a layer must do this many multiply-adds for each that it reads or writes. */
    private static final Map<Precision, Integer> MIN_INTENSITY = Map.of(Precision.FP32, 48, Precision.BF16, 160);

    private final Precision otherLayers;
    private final Predicate<String> isChosen;
    private final Int8Products int8;

    Int8Lowering(Precision otherLayers, boolean winograd, Predicate<String> isChosen) {
        super(otherLayers, winograd);
        this.otherLayers = otherLayers;
        this.isChosen = isChosen;
        this.int8 = new Int8Products(otherLayers);
    }

    @Override
    Tensor product(Product p) {
        return layerOf(p).isPresent() ? int8.product(p).from(p) : super.product(p);
    }

    /** A GLU is one product here, since oneDNN cannot apply a sigmoid to an int8 convolution. */
    @Override
    boolean fusesSigmoid(Product p) {
        return layerOf(p).isEmpty() && super.fusesSigmoid(p);
    }

    final Tensor inFloats(Product p) {
        return super.product(p);
    }

    /** Returns the layer's key if it is to run in int8. */
    final Optional<String> layerOf(Product p) {
        long elements = Shapes.elements(p.x().shape()) + Shapes.elements(p.shape());
        boolean gains = !p.geometry().transposed()
                && p.multiplyAdds() >= requireNonNull(MIN_INTENSITY.get(otherLayers)) * elements;
        return gains ? ConstantKey.of(p.weight()).filter(isChosen) : Optional.empty();
    }
}
