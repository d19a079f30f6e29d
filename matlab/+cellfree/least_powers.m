function design = least_powers(net, targets, varargin)
    % The least powers that meet K x drops linear SINR targets, on an uplink or a problem.
    %
    % design = cellfree.least_powers(net, targets) has K x drops powers, sinr and rates in bit/s/Hz. If no powers
    % meet the targets, the error cellfree:Infeasible gives the factor by which they must shrink.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   design = cellfree.least_powers(net, 2^0.1 - 1);
    cellfree.internal.need(nargin, {'net', 'targets'});
    given = cellfree.internal.options(varargin, {'*'}, 'targets', targets);
    if strcmp(cellfree.internal.kind(net, 'net', {'uplink', 'problem'}), 'uplink')
        design = cellfree.internal.call('least_powers', net, given);
    else
        design = cellfree.internal.call('problem_least_powers', net, given);
    end
end
