function sight = line_of_sight(factor, varargin)
    % A line of sight for each link, for the option line_of_sight wherever a correlation is taken.
    %
    % sight = cellfree.line_of_sight(factor, steering, 'phase', phase) is Rician fading. The gain stays a link's whole
    % gain, and the correlation is that of the scattered part.
    %
    %   factor    M x K x drops, or one number: the linear Rician factor, from 0 to Inf.
    %   steering  N x M x K x drops vectors, each with a squared norm of N.
    %   phase     'fixed' at 0, or uniform in each block and 'tracked', which is the default, or 'unknown'.
    %
    % sight = cellfree.line_of_sight(scenario, seed, drops, ...) is that of the same drops as cellfree.realize:
    %
    %   factor_db     The factor at a length of 0. Default: 13.
    %   db_per_meter  What it loses with the link's length d. Default: 0.03.
    %   reach         In m. With it, a link has a line of sight only with the probability 1 - d / reach.
    %   height and spacing are as in cellfree.local_scattering.
    %
    % Example:
    %   scenario = cellfree.scenario(12, 4, 'setting', 'textbook');
    %   sight = cellfree.line_of_sight(scenario, 1, 1, 'phase', 'unknown');
    %   best = cellfree.local(cellfree.realize(scenario, 1, 1), 'maximum_ratio', 'line_of_sight', sight);
    cellfree.internal.need(nargin, {'factor', 'steering'});
    if isstruct(factor)
        cellfree.internal.need(nargin, {'scenario', 'seed', 'drops'});
        names = {'factor_db', 'db_per_meter', 'reach', 'height', 'spacing', 'phase'};
        given = cellfree.internal.options(varargin(3:end), [names, {'*'}]);
        sight = drawn(factor, varargin{1:2}, given, names);
    else
        if isscalar(factor) && isnumeric(factor)
            factor = repmat(factor, size(varargin{1}, 2), size(varargin{1}, 3));
        end
        sight = cellfree.internal.options(varargin(2:end), {'phase'}, 'factor', factor, 'steering', varargin{1});
    end
    sight.kind = 'line_of_sight';
    sight.format_version = 2;
end

function sight = drawn(scenario, seed, drops, given, names)
    pairs = [fieldnames(given), struct2cell(given)]';
    pairs = pairs(:, ~strcmp(pairs(1, :), 'phase'));
    [sight, ~] = cellfree.internal.draw('line_of_sight', scenario, seed, drops, pairs(:)', names);
    if isfield(given, 'phase')
        sight.phase = given.phase;
    end
end
