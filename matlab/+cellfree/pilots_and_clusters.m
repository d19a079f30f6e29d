function [pilots, serving, marks] = pilots_and_clusters(gains, pilot_length, varargin)
    % The K x drops pilot indices and the M x K x drops serving mask of the textbook's joint rule.
    %
    % Each user in turn takes the pilot that its strongest AP hears least, and is served by that AP. Every AP also
    % serves its strongest user on each pilot.
    %
    % The gains are M x K x drops and linear, or are those of an uplink, whose active users then count alone.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   [pilots, serving] = cellfree.pilots_and_clusters(net.gains, 3);
    cellfree.internal.need(nargin, {'gains', 'pilot_length'});
    given = cellfree.internal.options(varargin, {'*'}, 'pilot_length', pilot_length);
    [found, marks] = cellfree.internal.call('pilots_and_clusters', cellfree.internal.gains(gains), given);
    pilots = found.pilots;
    serving = found.serving;
end
