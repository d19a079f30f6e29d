function found = layout(scenario, seed, drops, varargin)
    % The positions of the same drops as cellfree.realize: x and y in m.
    %
    % The result has M x 2 x drops ap_positions, and K x 2 x drops user_positions.
    %
    % Example:
    %   found = cellfree.layout(cellfree.scenario(20, 6), 1, 1:4);
    cellfree.internal.need(nargin, {'scenario', 'seed', 'drops'});
    [found, marks] = cellfree.internal.draw('layout', scenario, seed, drops, varargin, {});
    found.failed = marks.failed;
    found.errors = marks.errors;
end
