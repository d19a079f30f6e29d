function best = optimize_downlink(beams, varargin)
    % The best amplitudes on any beams: cellfree.optimize, whose result has no field bounds where nothing is proved.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.optimize_downlink(cellfree.beams(net, 2 * net.data_snr), 'sum_rate', 'floors', 0.2);
    cellfree.internal.need(nargin, {'beams'});
    cellfree.internal.kind(beams, 'beams', {'beams'});
    best = cellfree.optimize(beams, varargin{:});
    if isempty(best.bounds)
        best = rmfield(best, 'bounds');
    end
end
