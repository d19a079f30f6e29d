function [loads, marks] = fronthaul_load(net, hardware, coherence_length, coherence_time, varargin)
    % M x drops: what each AP sends over its fronthaul, in bit/s.
    %
    % With b bits, a raw fronthaul carries 2 b N for every symbol. A combined one carries 2 b for each data symbol and
    % each user that the AP serves. An AP that serves nobody sends nothing, and one without a quantizer has a load of
    % Inf.
    %
    %   hardware          From cellfree.hardware.
    %   coherence_length  The symbols of a block, with its pilots.
    %   coherence_time    The time from one block to the next, in s. For a band that holds several blocks at once,
    %                     multiply the result by their number.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   loads = cellfree.fronthaul_load(net, cellfree.hardware('combined_bits', 3), 200, 1e-3);
    cellfree.internal.need(nargin, {'net', 'hardware', 'coherence_length', 'coherence_time'});
    cellfree.internal.kind(net, 'net', {'uplink'});
    given = cellfree.internal.options(varargin, {'*'}, 'hardware', hardware, 'coherence_length', coherence_length, ...
                                      'coherence_time', coherence_time);
    [found, marks] = cellfree.internal.call('fronthaul_load', net, cellfree.internal.spread(given));
    loads = found.load;
end
