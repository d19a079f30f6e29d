function design = evaluate_downlink(net, snr, varargin)
    % The rates in bit/s/Hz of your own design on conjugate beams.
    %
    % cellfree.evaluate_downlink(net, snr, amplitudes, ...) takes M x K x drops amplitudes. The squares of a row add up
    % to the AP's power. snr and max_power are as in cellfree.downlink.
    %
    %   eta             In their place: the literature's M x K x drops eta = amplitude^2 / (N gamma). 'equal' is one
    %                   eta for each AP at its cap, which is the scheme without power control of Ngo et al.
    %   within_caps     First scale down each AP that is above its cap. Default: false.
    %   allow_unserved  Give a user that no waking AP serves a rate of 0, in place of an error.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   design = cellfree.evaluate_downlink(net, 2 * net.data_snr, 'eta', 'equal');
    cellfree.internal.need(nargin, {'net', 'snr'});
    names = {'eta', 'max_power', 'within_caps', 'allow_unserved', '*'};
    [amplitudes, pairs] = cellfree.internal.positional(varargin, names);
    given = cellfree.internal.options(pairs, names, 'amplitudes', amplitudes);
    if isempty(amplitudes) ~= isfield(given, 'eta')
        error('cellfree:Invalid', 'either amplitudes or eta is required, and not both');
    elseif isempty(amplitudes) && isequal(given.eta, 'equal')
        given.eta = [];
        given.rule = 'equal_eta';
    end
    [beams, given] = cellfree.internal.conjugate(net, snr, given);
    design = cellfree.internal.call('evaluate_downlink', beams, given);
end
