function quantizer = uniform_quantizer(bits)
    % The uniform quantizer with the least squared error for a real Gaussian signal of unit power, for 1 to 64 bits.
    %
    % Each field of the result has the size of bits:
    %
    %   step           The distance between two outputs, which are the odd multiples of half of it.
    %   gain           Bussgang's a. The output is a times the input, plus distortion of the power a (1 - a).
    %   squared_error  1 - a, which is accurate even where a rounds to 1.
    %
    % Example:
    %   quantizer = cellfree.uniform_quantizer(1:5);
    cellfree.internal.need(nargin, {'bits'});
    quantizer = cellfree.internal.entrywise('uniform_quantizer', {'bits'}, {bits});
end
