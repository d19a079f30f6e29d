function watts = consumption(transmit, bandwidth, varargin)
    % The power that a network draws, for the option consumption of the downlink.
    %
    % It follows Ngo et al., "On the Total Energy Efficiency of Cell-Free Massive MIMO".
    % It adds bits_per_joule to a result.
    %
    %   transmit              What an AP radiates at a power of 1, in W.
    %   bandwidth             In Hz.
    %   amplifier_efficiency  M x drops, or one number, up to 1. Default: 1.
    %   circuits              M x drops, or one number: what an AP draws for all its antennas, in W. Default: 0.
    %   fronthaul             The same for the fixed part of an AP's fronthaul. Default: 0.
    %   watts_per_gigabit     What that fronthaul adds for each Gbit/s of the network's throughput. Default: 0.
    %   data_share            The share of the time that carries downlink data, such as
    %                         1 - pilot length / coherence length. It is required.
    %   asleep                M x drops, or one number: what an AP draws in all if it serves nobody, in W. It is
    %                         required once an AP does, and for a search of the links or the APs.
    %   always_awake          In its place: such an AP still draws its circuits, fronthaul and traffic.
    %   links                 M x K x drops, or one number: what a link draws while it serves, in W. Default: 0.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   watts = cellfree.consumption(0.2, 20e6, 'amplifier_efficiency', 0.4, 'circuits', 0.2, 'data_share', 0.9);
    %   best = cellfree.optimize(cellfree.beams(net, 2 * net.data_snr), 'efficiency', 'consumption', watts);
    cellfree.internal.need(nargin, {'transmit', 'bandwidth'});
    if isempty(transmit)
        error('cellfree:Missing', 'transmit is required: no default can be right');
    end
    names = {'amplifier_efficiency', 'circuits', 'fronthaul', 'watts_per_gigabit', 'data_share', 'asleep', ...
             'always_awake', 'links'};
    watts = cellfree.internal.options(varargin, names, 'transmit', transmit, 'bandwidth', bandwidth, ...
                                      'kind', 'consumption', 'format_version', 2);
    if ~isfield(watts, 'data_share')
        error('cellfree:Missing', ['data_share is required: give the share of the time that carries downlink ', ...
                                   'data, such as 1 - pilot length / coherence length']);
    end
end
