function [variances, marks] = estimate_variances(net, varargin)
    % The M x K x drops variances gamma of the MMSE channel estimates, at one uncorrelated antenna.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   variances = cellfree.estimate_variances(net);
    cellfree.internal.need(nargin, {'net'});
    cellfree.internal.kind(net, 'net', {'uplink'});
    [found, marks] = cellfree.internal.call('estimate_variances', net, cellfree.internal.options(varargin, {'*'}));
    variances = found.variances;
end
