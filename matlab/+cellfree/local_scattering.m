function [correlation, marks] = local_scattering(scenario, seed, drops, varargin)
    % N x N x M x K x drops correlation matrices, for the same drops as cellfree.realize.
    %
    %   azimuth_spread    A standard deviation, in degrees. Default: 15.
    %   elevation_spread  The same.
    %   height            That of the APs above the users, in m. Default: 10.
    %   spacing           That of the antennas, in wavelengths. Default: 0.5.
    %
    % Example:
    %   R = cellfree.local_scattering(cellfree.scenario(20, 6, 'antennas', 4), 1, 1:4);
    cellfree.internal.need(nargin, {'scenario', 'seed', 'drops'});
    names = {'azimuth_spread', 'elevation_spread', 'height', 'spacing'};
    [found, marks] = cellfree.internal.draw('local_scattering', scenario, seed, drops, varargin, names);
    correlation = found.correlation;
end
