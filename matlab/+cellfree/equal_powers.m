function design = equal_powers(beams, varargin)
    % Each AP shares its cap equally among the users that it serves.
    %
    % design = cellfree.equal_powers(beams) has M x K x drops amplitudes, and K x drops rates in bit/s/Hz. The option
    % consumption adds bits_per_joule. The textbook's rule differs: it gives each beam cap / tau.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   design = cellfree.equal_powers(cellfree.beams(net, 2 * net.data_snr));
    cellfree.internal.need(nargin, {'beams'});
    cellfree.internal.kind(beams, 'beams', {'beams'});
    given = cellfree.internal.options(varargin, {'consumption', '*'}, 'rule', 'equal_powers');
    design = cellfree.internal.call('evaluate_beams', beams, cellfree.internal.spread(given));
end
