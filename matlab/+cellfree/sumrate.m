function design = sumrate(net, varargin)
    % A local maximum of the sum of the rates times the priorities, on an uplink or a problem.
    %
    % design = cellfree.sumrate(net, ...) has K x drops powers, sinr and rates in bit/s/Hz, but no certificate.
    % A problem takes only the first option.
    %
    %   floors          K x drops linear SINRs that the users must reach. 0 is none.
    %   start           K x drops positive powers within the caps. Default: full power, and max-min.
    %   tolerance       The slopes that are left, as a share of the sum. Default: 1e-6.
    %   max_iterations  The most steps from each start. Default: 20,000.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   design = cellfree.sumrate(net, 'floors', 0.1);
    cellfree.internal.need(nargin, {'net'});
    if strcmp(cellfree.internal.kind(net, 'net', {'uplink', 'problem'}), 'uplink')
        given = cellfree.internal.options(varargin, {'floors', 'start', 'tolerance', 'max_iterations', '*'});
        design = cellfree.internal.call('sumrate', net, given);
    else
        design = cellfree.internal.call('problem_sumrate', net, cellfree.internal.options(varargin, {'floors', '*'}));
    end
end
